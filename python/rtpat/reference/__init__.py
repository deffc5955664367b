"""Float64 twins of the kernels: their readable specification. Nothing here calls a kernel."""
