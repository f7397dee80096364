"""TOML with comments, which no reader's or writer's plain data can hold. Names stay text."""

import re
import textwrap
from collections.abc import Mapping
from datetime import date
from typing import Any

_BARE = re.compile(r"[A-Za-z0-9_-]+")


def comment(text: str) -> str:
    """Comment lines that no character of the text can end early."""
    lines = textwrap.wrap(_printable(text), 96, break_long_words=False, break_on_hyphens=False)
    return "\n".join(f"# {line}" for line in lines)


def entry(key: str, value: Any, note: str = "") -> str:
    """One line, `key = value`, with a comment after it."""
    name = key if _BARE.fullmatch(key) else _value(key)
    line = f"{name} = {_value(value)}"
    return f"{line}  # {_printable(note)}" if note else line


def _value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(int(value)) if abs(value) < 1e15 and value == int(value) else repr(float(value))
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return "{ " + ", ".join(entry(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_value, value)) + "]"
    return '"' + _printable(str(value).replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _printable(text: str) -> str:
    return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08X}" for sign in text)
