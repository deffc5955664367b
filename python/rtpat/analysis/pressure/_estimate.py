"""Apply a calibration to a beat table."""

from __future__ import annotations

import numpy as np

from rtpat._beats import Flag
from rtpat._types import BoolArray, FloatArray, Table
from rtpat.analysis.pressure._calibration import Calibration
from rtpat.analysis.pressure._models import PRESSURES, Pressures, find_model, needs_pir
from rtpat.analysis.pressure._readings import trusted_pir
from rtpat.analysis.trend import Series, baseline, column, flag_column, trusted_timing_ms

ESTIMATE_DTYPE = np.dtype(
    [
        ("r_time_s", "f8"),
        ("sbp_mmhg", "f8"),
        ("dbp_mmhg", "f8"),
        ("sbp_low_mmhg", "f8"),
        ("sbp_high_mmhg", "f8"),
        ("dbp_low_mmhg", "f8"),
        ("dbp_high_mmhg", "f8"),
        ("extrapolated", "u1"),
        ("af", "u1"),
        ("flags", "u4"),
    ]
)


def estimate_pressure(beats: Table, calibration: Calibration, *, trend: bool = False) -> Table:
    """A row per beat: SBP and DBP with 95% intervals, NaN for a beat that is not trusted.

    `extrapolated` marks a timing that the calibration does not cover, and `af` a beat in atrial
    fibrillation. The estimate follows the smoothed timing, as on the device, or with `trend` its
    1/180 Hz baseline, which is free of breathing and Mayer waves.
    """
    time_s = column(beats, "r_time_s")

    def followed(values: FloatArray) -> FloatArray:
        if not trend:
            return values
        return np.where(np.isnan(values), np.nan, baseline(Series.of(time_s, values)).at(time_s))

    timing_ms = followed(trusted_timing_ms(beats, calibration.timing))
    pir = followed(trusted_pir(beats)) if needs_pir(find_model(calibration.model)) else None
    return estimate_table(
        beats,
        calibration.estimate(timing_ms, pir),
        calibration.half_width(timing_ms),
        calibration.extrapolates(timing_ms),
    )


def estimate_table(
    beats: Table, pressures: Pressures, half_widths: Pressures, extrapolated: BoolArray
) -> Table:
    """Lay out one estimate a beat, with the marks that the beat table implies."""
    table = np.empty(len(beats), ESTIMATE_DTYPE)
    table["r_time_s"] = column(beats, "r_time_s")
    for name, pressure, half_width in zip(PRESSURES, pressures, half_widths, strict=True):
        table[f"{name}_mmhg"] = pressure
        table[f"{name}_low_mmhg"] = pressure - half_width
        table[f"{name}_high_mmhg"] = pressure + half_width
    flags, mark = flag_column(beats), np.uint32(Flag.BP_EXTRAPOLATED)
    table["extrapolated"] = extrapolated
    table["af"] = (flags & np.uint32(Flag.AF)) != 0
    table["flags"] = np.where(extrapolated, flags | mark, flags & ~mark)
    return table
