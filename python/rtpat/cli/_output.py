"""The -o argument of the commands that write one file or standard output."""

from __future__ import annotations

import argparse


def add_output_argument(parser: argparse.ArgumentParser, kind: str) -> None:
    """`args.output` is None for standard output, which `-o -` also names."""
    parser.add_argument(
        "-o",
        "--output",
        type=lambda name: None if name == "-" else name,
        metavar="FILE",
        help=f"the {kind} file to write (default: standard output)",
    )
