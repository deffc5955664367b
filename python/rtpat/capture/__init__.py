"""The host's side of the acquisition bridge, behind `rtpat capture`. Nothing here is public."""
