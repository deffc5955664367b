"""Find out what kind of file a path names, and hand it to that format's reader."""

from __future__ import annotations

import importlib
import os
from pathlib import Path

from rtpat._errors import InputError
from rtpat.io._channel import PathLike, Source

_WFDB_SIGNAL_SUFFIXES = (".dat", ".mat")


def open_source(source: PathLike) -> Source:
    """Each reader is imported on demand, since the libraries behind them are slow to load."""
    path = Path(source)
    if header_path := _wfdb_header(path):
        from rtpat.io._wfdb import open_wfdb

        return open_wfdb(header_path)
    if not path.is_file():
        raise InputError(f"{os.fspath(source)}: no such file or WFDB record")
    with path.open("rb") as stream:
        start = stream.read(256)
    if start.startswith(b"RTPATCAP"):
        capture: Source = importlib.import_module("rtpat.io.capture").open_capture(path)
        return capture
    raise InputError(f"{path}: not a WFDB record")


def _wfdb_header(path: Path) -> Path | None:
    """A record goes by its header, its signal file or its bare name."""
    if path.suffix == ".hea" or path.suffix in _WFDB_SIGNAL_SUFFIXES:
        header_path = path.with_suffix(".hea")
    else:
        header_path = path if path.is_file() else Path(f"{path}.hea")
    return header_path if header_path.suffix == ".hea" and header_path.is_file() else None
