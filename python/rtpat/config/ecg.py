"""Settings of the ECG channel. The defaults are the `wearable` preset."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar, Literal

from rtpat.config._settings import SWITCH, Choice, Range, Settings, setting


@dataclass(frozen=True, kw_only=True)
class EcgSettings(Settings):
    """See docs/configuration.md."""

    _PREFIX: ClassVar[str] = "ecg."

    delay_s: float = setting(0.0, Range(-2, 2, "s"))
    inverted: bool = setting(False, SWITCH)
    highpass_order: int = setting(0, Range(0, 8, whole=True))
    highpass_hz: float = setting(0.5, Range(0.2, 2, "Hz"))
    notch: Literal["auto", "none", 50, 60, "both"] = setting(
        "auto", Choice("auto", "none", 50, 60, "both")
    )
    decision: Literal["evidence", "thresholds"] = setting(
        "evidence", Choice("evidence", "thresholds")
    )
    lobe: Literal["dominant", "upward"] = setting("dominant", Choice("dominant", "upward"))
    refractory_s: float = setting(0.2, Range(0.15, 0.4, "s"))
    quality: Literal["graded", "paper"] = setting("graded", Choice("graded", "paper"))
    quality_window_s: float = setting(2.0, Range(1, 10, "s"))
    quality_lookahead_s: float = setting(0.2, Range(0, 5, "s"))

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_order("quality_lookahead_s", "quality_window_s")


PAPER = {
    "highpass_order": 8,
    "notch": 50,
    "decision": "thresholds",
    "quality": "paper",
    "quality_window_s": 10.0,
    "quality_lookahead_s": 5.0,
}
