"""Turn recordings of any length and number into beat tables and reports."""

from rtpat.batch._batch import run_batch
from rtpat.batch._options import RunOptions
from rtpat.batch._outcome import Outcome

__all__ = ["Outcome", "RunOptions", "run_batch"]
