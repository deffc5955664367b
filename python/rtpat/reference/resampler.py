"""From any sampling rate to ticks."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rtpat._ticks import TICK_HZ
from rtpat._types import FloatArray

NEGLIGIBLE_SAMPLES = 1e-7


class Resampler:
    """A tick is the mean of the input over 5 ms, with each sample held for its own period."""

    def __init__(self, fs_hz: float, inverted: bool = False) -> None:
        self._samples_per_tick = fs_hz / TICK_HZ
        self._inverted = inverted

    def process(self, samples: ArrayLike) -> FloatArray:
        """Return the ticks of a whole signal. A tick that overlaps a NaN is NaN."""
        values = np.asarray(samples, float)
        values = -1 - values if self._inverted else values
        tick_count = int((len(values) + NEGLIGIBLE_SAMPLES) / self._samples_per_tick)
        edges = np.arange(tick_count + 1) * self._samples_per_tick
        lost = np.isnan(values)
        ticks = _areas(np.where(lost, 0, values), edges) / self._samples_per_tick
        if lost.any():
            ticks[_areas(lost.astype(float), edges) > NEGLIGIBLE_SAMPLES] = np.nan
        return ticks


def _areas(values: FloatArray, edges: FloatArray) -> FloatArray:
    """Integrate the staircase between edges, summing whole and part samples apart for precision."""
    index = edges.astype(int)
    whole = np.concatenate([[0], np.cumsum(values)])[index]
    part = np.append(values, 0)[index] * (edges - index)
    return np.asarray(np.diff(whole) + np.diff(part))
