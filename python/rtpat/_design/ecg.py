"""The structs of the ECG kernels, and the float designs that they and the reference share."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import signal

from rtpat._design.formats import Struct, fixed_point, microseconds, ticks
from rtpat._design.iir import quantise_sos
from rtpat._ticks import TICK_HZ
from rtpat._types import FloatArray
from rtpat.config import Config, EcgSettings

MAINS_HZ: dict[object, tuple[int, ...]] = {"none": (), 50: (50,), 60: (60,)}
# The detectors' own filter removes hum from here up.
STOP_BAND_HZ = 47
NOTCH_Q = 10
QRS_CENTRE_HZ = 12
WINDOW_BLOCKS = 8


class Ramp(NamedTuple):
    """Grades a measure: `floor` up to `low`, rising evenly to 1 at `high`."""

    low: float
    high: float
    floor: float


UNUSED = Ramp(0, 1, 1)
# `rtpat/ecg_quality.h` gives the unit of each measure.
RAMPS = {
    "paper": {
        "agreement": Ramp(0, 1, 0),
        "kurtosis": Ramp(math.log2(4.95), math.log2(5.05), 0.9),
        "snr": Ramp(0, 10, 0),
        "likeness": UNUSED,
        "evidence": UNUSED,
        "wander": UNUSED,
        "tilt": UNUSED,
        "surge": UNUSED,
    },
    "graded": {
        "agreement": Ramp(0, 0.8, 0.9),
        "kurtosis": Ramp(0.5, 1.5, 0.98),
        "snr": Ramp(0, 4, 0.7),
        "likeness": Ramp(0.3, 0.8, 0.6),
        "evidence": Ramp(1.2, 4.2, 0.78),
        "wander": Ramp(-33, -18, 0.5),
        "tilt": Ramp(-0.5, 3.75, 0.65),
        "surge": Ramp(-3, -0.6, 0.73),
    },
}


def notches_hz(config: Config) -> list[float]:
    """Where the chosen mains appear once sampled; "auto" keeps those that fold into the band."""
    mains_hz = MAINS_HZ.get(config.ecg.notch, (50, 60))
    folded_hz = {min(hz, config.ecg_fs_hz - hz) for hz in mains_hz}
    return sorted(hz for hz in folded_hz if config.ecg.notch != "auto" or hz < STOP_BAND_HZ)


def ecg_filter(config: Config) -> FloatArray:
    """The high-pass and notches before the detectors, as second-order sections at the tick rate."""
    settings = config.ecg
    sections = [np.empty((0, 6))]
    if settings.highpass_order:
        order, cutoff_hz = settings.highpass_order, settings.highpass_hz
        sections.append(signal.butter(order, cutoff_hz, "highpass", fs=TICK_HZ, output="sos"))
    for notch_hz in notches_hz(config):
        sections.append(signal.tf2sos(*signal.iirnotch(notch_hz, NOTCH_Q, TICK_HZ)))
    return np.vstack(sections)


def filter_delay_s(config: Config) -> float:
    """How far that filter moves an R peak; a high-pass moves it earlier."""
    sos = ecg_filter(config)
    if not len(sos):
        return 0.0
    response = signal.sosfreqz(sos, [QRS_CENTRE_HZ], fs=TICK_HZ)[1][0]
    return float(-np.angle(response) / (2 * np.pi * QRS_CENTRE_HZ))


def block_ticks(settings: EcgSettings) -> int:
    return ticks(settings.quality_window_s / WINDOW_BLOCKS)


def design_qrs_detector(config: Config) -> Struct:
    return {
        "decision": int(config.ecg.decision == "thresholds"),
        "refractory_us": microseconds(config.ecg.refractory_s),
        "upward_only": int(config.ecg.lobe == "upward"),
    }


def design_ecg_quality(config: Config) -> Struct:
    ramps = {
        name: {
            "low_q10": fixed_point(ramp.low, 10),
            "high_q10": fixed_point(ramp.high, 10),
            "floor_q15": fixed_point(ramp.floor, 15),
        }
        for name, ramp in RAMPS[config.ecg.quality].items()
    }
    shortest_s, longest_s = config.interval_range_s()
    return {
        "block_ticks": block_ticks(config.ecg),
        "lookahead_us": microseconds(config.ecg.quality_lookahead_s),
        "min_rr_us": microseconds(shortest_s),
        "max_rr_us": microseconds(longest_s),
        **ramps,
    }


def design_ecg_channel(config: Config) -> Struct:
    return {
        "filter": quantise_sos(ecg_filter(config)),
        "detector": design_qrs_detector(config),
        "quality": design_ecg_quality(config),
    }
