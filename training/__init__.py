"""Commands that rebuild the coefficients that ship with rtpat."""
