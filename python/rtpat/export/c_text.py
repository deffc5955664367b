"""Integers as C initializers."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

_INDENT = "    "
_COLUMNS = 100


def initializer(value: Any, depth: int = 0) -> str:
    """Return nested dicts, lists and integers in braces, as C99 and C++ both take them."""
    inner = _INDENT * (depth + 1)
    if isinstance(value, Mapping):
        lines = [f"{inner}/* {name} */ {initializer(v, depth + 1)}," for name, v in value.items()]
    elif not isinstance(value, list | tuple):
        return str(int(value))
    elif isinstance(value[0], Mapping | list | tuple):
        lines = [f"{inner}{initializer(item, depth + 1)}," for item in value]
    else:
        numbers = ", ".join(initializer(item) for item in value)
        lines = textwrap.wrap(numbers, _COLUMNS, initial_indent=inner, subsequent_indent=inner)
    return "\n".join(["{", *lines, _INDENT * depth + "}"])
