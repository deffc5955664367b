"""Settings of the PPG channel. The defaults are the `wearable` preset."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

from rtpat.config._settings import SWITCH, OrNone, Range, Settings, setting


@dataclass(frozen=True, kw_only=True)
class PpgSettings(Settings):
    """See docs/pulse-detection.md. The filters shape detection alone, never the foot's timing."""

    _PREFIX: ClassVar[str] = "ppg."

    delay_s: float = setting(0.0, Range(-2, 2, "s"))
    inverted: bool = setting(False, SWITCH)
    lowpass_hz: float = setting(7.5, Range(1.8, 15, "Hz"))
    lowpass_order: int = setting(2, Range(1, 8, whole=True))
    highpass_hz: float | None = setting(None, OrNone(Range(0.1, 0.5, "Hz")))
    window_s: float = setting(0.12, Range(0.06, 0.18, "s"))
    refractory_s: float = setting(0.2, Range(0.15, 0.5, "s"))
    noise_margin: int = setting(8, Range(0, 16, whole=True))
    max_clipped_fraction: float = setting(0.25, Range(0.1, 1))
    steadiness: bool = setting(True, SWITCH)


PAPER = {
    "lowpass_hz": 1.9,
    "lowpass_order": 8,
    "highpass_hz": 0.2,
    "window_s": 0.17,
    "refractory_s": 0.34,
    "noise_margin": 0,
    "max_clipped_fraction": 1 / 3,
    "steadiness": False,
}
