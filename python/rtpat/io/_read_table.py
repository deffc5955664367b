"""Read beat, cuff and other tables."""

from __future__ import annotations

import numpy as np

from rtpat._types import Table
from rtpat.io._channel import PathLike
from rtpat.io._write_table import VERSION_COLUMN


def read_table(path: PathLike) -> Table:
    """Read a CSV file with a header. Every column is float64."""
    table = np.atleast_1d(np.genfromtxt(path, delimiter=",", names=True))
    return table[[name for name in table.dtype.names or () if name != VERSION_COLUMN]]


def read_beats(path: PathLike) -> Table:
    """Read a beat table."""
    return read_table(path)


def read_cuff(path: PathLike) -> Table:
    """Read cuff readings: time_s, sbp, dbp."""
    return read_table(path)
