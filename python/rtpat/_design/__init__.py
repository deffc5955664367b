"""The one step from a `Config` to the integer structs that the kernels and exports share."""

from rtpat._design.formats import words
from rtpat._design.pipeline import design

__all__ = ["design", "words"]
