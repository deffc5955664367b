"""The --calibration option of the commands that load the kernels with one."""

from __future__ import annotations

import argparse
from typing import Any


def add_calibration_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--calibration", metavar="FILE", help="from `rtpat calibrate`, to estimate blood pressure"
    )


def load_kernel_calibration(args: argparse.Namespace) -> dict[str, Any] | None:
    """Return the integers of `rtpat_pressure_config`, or None without the option."""
    if args.calibration is None:
        return None
    from rtpat.analysis.pressure import load_calibration

    return load_calibration(args.calibration).kernel_config()
