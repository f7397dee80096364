"""Times as a table writes them, numbers or dates, and as a model counts them, from zero."""

import math
import numbers
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError

_EPOCH = datetime(1970, 1, 1)
_DAY = timedelta(days=1)


def read_time(value: object, place: str) -> tuple[float, bool]:
    """A time as a number, and whether it is a date. Dates count in days from 1970."""
    with suppress(ValueError, OverflowError):
        time, dated = _as_number(value)
        if math.isfinite(time):
            return time, dated
    shown = repr(str(value)) if isinstance(value, str) else value
    raise InputError(f"{place}: {shown} is not a time. Write a number, or a date as 2024-01-31.")


def _as_number(moment: object) -> tuple[float, bool]:
    if isinstance(moment, str):
        with suppress(ValueError):
            return float(moment), False
        moment = datetime.fromisoformat(moment.strip())
    if isinstance(moment, np.datetime64):
        return float((moment - np.datetime64(_EPOCH)) / np.timedelta64(1, "D")), True
    if isinstance(moment, datetime):
        return (moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)) / _DAY, True
    if isinstance(moment, date):
        return (moment - _EPOCH.date()) / _DAY, True
    # NumPy counts a duration as an integer, in a unit that its value does not show.
    if isinstance(moment, numbers.Real) and not isinstance(moment, bool | np.timedelta64):
        return float(moment), False
    return math.nan, False


def read_time_like(value: object, dated: bool, place: str) -> float:
    """A time that must be a date if `dated` and a number if not."""
    time, is_date = read_time(value, place)
    if is_date != dated:
        raise InputError(f"{place}: expected a {'date' if dated else 'number'}, not {value}.")
    return time


@dataclass(frozen=True)
class Clock:
    """`origin` is the table's time at which the model's t is 0."""

    origin: float = 0.0
    dated: bool = False

    def elapsed(self, times: Any) -> Floats:
        """The model's t at times on this clock, in an array of the same shape."""
        given = np.asarray(times)
        if given.dtype.kind in "iuf" and not self.dated and np.isfinite(given).all():
            return given.astype(float) - self.origin
        read = [read_time_like(time, self.dated, "times") for time in given.ravel()]
        return np.reshape(read, given.shape) - self.origin

    def times(self, elapsed: Floats) -> Any:
        """The times on this clock at the model's t: numbers, or NumPy dates."""
        times = self.origin + elapsed
        return np.round(times * 86_400_000).astype("datetime64[ms]") if self.dated else times

    def label(self, elapsed: float) -> str:
        """The time at the model's t, as text."""
        if not self.dated:
            return f"{self.origin + elapsed:.12g}"
        moment = _EPOCH + timedelta(seconds=round((self.origin + elapsed) * 86_400))
        return moment.isoformat(sep=" ").removesuffix(" 00:00:00")
