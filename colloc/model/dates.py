"""Dates in expressions. A date is a name, whose value is the model's t at that date.

Each data set has its own t = 0, so a date stays a name until a clock gives it its value.
"""

import re
from collections.abc import Container

from colloc.data.clock import Clock, read_time
from colloc.errors import InputError
from colloc.model.expression import Expression, number, substitute

_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?(?:Z|[+-]\d\d:\d\d)?)?", re.ASCII)
_DATE_LIKE = re.compile(
    rf"(?<![\w.])(?P<date>{_ISO.pattern}"
    r"|\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3(?:\d\d){1,2})(?![\w.])",
    re.ASCII,
)
# S = "1000-10-5" is a subtraction. What marks a date is a leading zero, a time of day, a likely
# year and month, or a place next to the time.
_MARKED = re.compile(r"\b0\d|:|^(?:1[5-9]|2[01])\d\d-1[0-2]-[1-3]\d")
_AFTER_TIME = re.compile(r"\bt\s*(?:[<>]=?|-)[\s(]*$")
_BEFORE_TIME = re.compile(r"[\s)]*(?:[<>]=?|-)\s*t\b")

SPACING = "If it is arithmetic, put spaces around its signs."


def date_at(text: str, position: int) -> re.Match[str] | None:
    """What is meant as a date at this position, whether or not it is written as 2024-01-31."""
    found = _DATE_LIKE.match(text, position)
    is_meant = found and (
        _MARKED.search(found[0])
        or _AFTER_TIME.search(text, 0, position)
        or _BEFORE_TIME.match(text, found.end())
    )
    return found if is_meant else None


def is_date(name: object) -> bool:
    """Whether this name is a date."""
    return isinstance(name, str) and bool(_ISO.fullmatch(name))


def as_arithmetic(text: str, dates: Container[str] = ()) -> str:
    """The text with spaces in whatever would be taken for a date, except in these `dates`."""

    def spaced(found: re.Match[str]) -> str:
        is_kept = found[0] in dates or not date_at(text, found.start())
        return found[0] if is_kept else re.sub("[-/]", r" \g<0> ", found[0])

    return _DATE_LIKE.sub(spaced, text)


def time_of(date: str, clock: Clock | None, place: str) -> Expression:
    """The model's t at a date."""
    if clock is None or not clock.dated:
        raise InputError(
            f"{place}: {date} is a date, and there are no data with dates to say where t = 0 is. "
            f"Write the model's time t as a number. {SPACING}"
        )
    return number(read_time(date, place)[0] - clock.origin)


def with_times(expression: Expression, clock: Clock | None, place: str) -> Expression:
    """The expression with each date replaced by the model's t at that date."""
    times = {name: time_of(name, clock, place) for name in expression.names if is_date(name)}
    return substitute([expression], times)[0]
