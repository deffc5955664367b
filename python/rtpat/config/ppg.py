"""Settings of the PPG channel."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class PpgSettings:
    """How pulses are found and graded. The defaults are the `wearable` preset."""

    delay_s: float = 0.0
    inverted: bool = False
    lowpass_hz: float = 6.0
    lowpass_order: int = 2
    highpass_hz: float = 0.2
    window_s: float = 0.12
    refractory_s: float = 0.2


PAPER = {"lowpass_hz": 1.9, "lowpass_order": 8, "window_s": 0.17, "refractory_s": 0.34}
