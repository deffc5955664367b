"""The kernels as a C library that stands alone, with a configuration and a self-test."""
