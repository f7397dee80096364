"""What a user may say about a table, and what reading it found out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from colloc.errors import InputError, require_count, require_known

_CHOICES = {
    "repeats": ("sum", "keep"),
    "date_order": ("dmy", "mdy", "ymd"),
    "weeks": ("iso", "mmwr"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class Options:
    """The keys of `[data]` that steer reading. None leaves a matter to the file."""

    time: str | Sequence[str] | None = None
    where: Mapping[str, Any] | None = None
    repeats: str | None = None
    series: str | None = None
    sheet: str | int | None = None
    header: int | None = None
    date_order: str | None = None
    weeks: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    missing: Any = None

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) is not None:
                require_known(f"data.{key}", "choice", [value], choices)
        if self.header is not None:
            require_count("data.header", self.header)
        self._require("where", isinstance(self.where, Mapping), "a table of columns and values")
        self._require("series", isinstance(self.series, str), "the name of a column")
        self._require("encoding", isinstance(self.encoding, str), 'a name such as "cp1252"')
        self._require("sheet", type(self.sheet) in (str, int), "a sheet's name or number")
        self._require(
            "separator",
            isinstance(self.separator, str)
            and len(self.separator) == 1
            and self.separator not in '"\r\n',
            "one character",
        )
        self._require(
            "time",
            1 <= len(self.time_names) <= 3 and all(isinstance(n, str) for n in self.time_names),
            "a column, or a list of columns: year and week, or year, month and day",
        )
        self._require(
            "missing",
            all(type(mark) in (str, int, float) for mark in listed(self.missing)),
            "a list of the marks that stand for a gap",
        )

    @property
    def time_names(self) -> list[str]:
        """The columns that `time` names."""
        return listed(self.time)

    def _require(self, key: str, holds: bool, expected: str) -> None:
        if (value := getattr(self, key)) is not None and not holds:
            raise InputError(f"data.{key}: expected {expected}, not {value!r}.")


READING_KEYS = [option.name for option in fields(Options)]


def read_options(time: Any, given: Mapping[str, Any]) -> Options:
    """Options from keyword arguments, with the nearest name for one that is misspelt."""
    require_known("data", "key", given, [*READING_KEYS, "from_", "until"])
    return Options(time, **given)


def listed(value: Any) -> list[Any]:
    """None, one value or several, as a list."""
    if value is None:
        return []
    return list(value) if isinstance(value, list | tuple | set) else [value]


@dataclass
class Findings:
    """`facts` say how a file was understood. A `tolerant` reading only describes the file."""

    tolerant: bool = False
    facts: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def open_choice(self, message: str, assumed: str) -> None:
        """Stop at a choice that is the user's, unless the file is only being described."""
        if not self.tolerant:
            raise InputError(message)
        self.warnings.append(f"{message} {assumed}")
