"""Hardware in the loop: replay a recording on a microcontroller and compare the bits."""
