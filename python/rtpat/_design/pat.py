"""The structs of the kernels that follow detection."""

from __future__ import annotations

from rtpat._design.formats import Struct, fixed_point
from rtpat.config import Config


def design_kalman(config: Config) -> Struct:
    return {
        "q_q16": fixed_point(config.pat.kalman_q, 16),
        "r0_q16": fixed_point(config.pat.kalman_r0, 16),
    }
