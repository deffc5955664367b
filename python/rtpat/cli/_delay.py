"""The --ppg-delay argument."""

from __future__ import annotations

import argparse


def add_delay_argument(parser: argparse._ActionsContainer) -> None:
    parser.add_argument(
        "--ppg-delay",
        type=_delay,
        metavar="SECONDS",
        help="how late the device records the PPG, or 'auto' to estimate it from the rhythm",
    )


def _delay(text: str) -> float | str:
    try:
        return "auto" if text.lower() == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"give seconds or 'auto', not {text!r}") from None
