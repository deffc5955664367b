"""The structs of the ECG kernels."""

from __future__ import annotations

from rtpat._design.formats import Struct, microseconds
from rtpat.config import Config


def design_qrs_detector(config: Config) -> Struct:
    return {
        "decision": int(config.ecg.decision == "thresholds"),
        "refractory_us": microseconds(config.ecg.refractory_s),
        "upward_only": int(config.ecg.lobe == "upward"),
    }
