"""The one step from a `Config` to the integer structs that the kernels and exports share."""
