"""The structs of the PPG kernels."""

from __future__ import annotations

import numpy as np
from scipy import signal

from rtpat._design.formats import Struct, fixed_point
from rtpat._design.iir import quantise_sos
from rtpat._pulses import SLOPE_HZ
from rtpat._types import FloatArray
from rtpat.config import Config
from rtpat.config.ppg import PpgSettings


def _lowpass(settings: PpgSettings) -> FloatArray:
    sos = signal.butter(settings.lowpass_order, settings.lowpass_hz, fs=SLOPE_HZ, output="sos")
    return np.asarray(sos, np.float64)


def narrow_band(settings: PpgSettings) -> FloatArray:
    """The detection filter, as second-order sections at the slope's rate."""
    if settings.highpass_hz is None:
        return _lowpass(settings)
    highpass = signal.butter(1, settings.highpass_hz, "highpass", fs=SLOPE_HZ, output="sos")
    return np.vstack([_lowpass(settings), highpass])


def search_span(settings: PpgSettings) -> tuple[int, int]:
    """The fewest and the most samples by which the steepest rise comes before a box's end."""
    angle = np.linspace(0, 0.8, 9) * 2 * np.pi * settings.lowpass_hz / SLOPE_HZ
    phase = np.unwrap(np.angle(signal.sosfreqz(_lowpass(settings), angle)[1]))
    delay = -np.diff(phase) / np.diff(angle)
    window = settings.window_s * SLOPE_HZ
    return max(1, round(delay.min()) - 3), round(delay.max() + window) + 5


def design_pulse_detector(config: Config) -> Struct:
    nearest, farthest = search_span(config.ppg)
    return {
        "narrow_band": quantise_sos(narrow_band(config.ppg)),
        "window": round(config.ppg.window_s * SLOPE_HZ),
        "refractory": round(config.ppg.refractory_s * SLOPE_HZ),
        "noise_margin": config.ppg.noise_margin,
        "nearest": nearest,
        "farthest": farthest,
    }


def design_ppg_quality(config: Config) -> Struct:
    shortest_s, longest_s = config.interval_range_s()
    return {
        "min_interval_q10": fixed_point(shortest_s * SLOPE_HZ, 10),
        "max_interval_q10": fixed_point(longest_s * SLOPE_HZ, 10),
        "max_clipped_q15": fixed_point(config.ppg.max_clipped_fraction, 15),
        "steadiness": int(config.ppg.steadiness),
    }


def design_ppg_channel(config: Config) -> Struct:
    return {"detector": design_pulse_detector(config), "quality": design_ppg_quality(config)}
