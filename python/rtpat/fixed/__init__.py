"""The compiled fixed-point kernels, one module each."""
