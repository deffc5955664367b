"""The `rtpat` command. Its flags and outputs are public; these modules are not."""
