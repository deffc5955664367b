"""The real recordings that the benchmarks score, and which of them were trained on."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import wfdb

from rtpat._types import FloatArray

# The noise stress records are made from these two, so they stay out of training.
NOISE_STRESS_SOURCES = ("118", "119")
TRAINING_SETS = ("mitdb", "tele", "capnobase")


class Signal(NamedTuple):
    values: FloatArray
    fs_hz: float


def records(data: Path, name: str) -> list[Path]:
    """Return a data set's records, leaving out those that hold only noise."""
    headers = sorted((data / name).glob("*.hea"))
    if not headers:
        raise SystemExit(f"{data / name} holds no WFDB records")
    labelled = [header for header in headers if header.with_suffix(".atr").exists()]
    return [header.with_suffix("") for header in labelled or headers]


def training_records(data: Path, name: str) -> list[Path]:
    """Return the records that the QRS network learns from: every other one of three sets."""
    if name not in TRAINING_SETS:
        return []
    chosen = records(data, name)[1::2]
    return [r for r in chosen if not (name == "mitdb" and r.name in NOISE_STRESS_SOURCES)]


def read_signal(record: Path, channel: str | None = None) -> Signal:
    """Read a named channel, or else the first."""
    selection = {"channel_names": [channel]} if channel else {"channels": [0]}
    stored = wfdb.rdrecord(str(record), **selection)
    return Signal(stored.p_signal[:, 0], float(stored.fs))
