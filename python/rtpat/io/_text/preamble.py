"""What the lines above the data say: a sampling rate, or an OpenSignals description."""

from __future__ import annotations

import json
import re

_RATE = re.compile(
    r"(?:\b(?:sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|sampled at|fs|srate|abtastrate)"
    r"(?:[ _(\[]*(k?)hz)?)[\s\"')\]:=,;]*(\d+(?:[.,]\d{1,2}|\.\d+)?)(?!,?\d)\s*(k?)(?:hz|\b)",
    re.I,
)


def stated_rate_hz(preamble: str) -> float | None:
    """The sampling rate, if exactly one is stated."""
    rates = {
        float(number.replace(",", ".")) * (1000 if kilo or kilo_after else 1)
        for kilo, number, kilo_after in _RATE.findall(preamble)
    }
    return (rates.pop() or None) if len(rates) == 1 else None


def opensignals_columns(preamble: str) -> tuple[tuple[str, ...], dict[int, str]] | None:
    """The names of the columns, and the sensor on each analogue one."""
    found = re.search(r"OpenSignals.*\n#\s*(\{.*\})", preamble)
    names: list[str] = []
    sensors: dict[int, str] = {}
    try:
        for device in json.loads(found[1]).values() if found else ():
            columns = [str(name) for name in device["column"]]
            first = len(names) + len(columns) - len(device["sensor"])
            sensors |= {first + i: str(sensor) for i, sensor in enumerate(device["sensor"])}
            names += columns
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return (tuple(names), sensors) if names else None
