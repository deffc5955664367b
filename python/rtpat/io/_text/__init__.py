"""Delimited text: bytes -> lines -> cells -> numbers and times -> uniform channels."""
