"""Times as a table writes them, numbers or dates, and as a model counts them, from zero."""

import math
import numbers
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
    moment = value
    try:
        if isinstance(moment, str):
            try:
                moment = float(moment)
            except ValueError:
                moment = datetime.fromisoformat(str(moment).strip())
        elif isinstance(moment, np.datetime64):
            moment = moment.astype("datetime64[us]").item()
    except ValueError:
        moment = None
    if isinstance(moment, date):
        moment = (
            moment if isinstance(moment, datetime) else datetime.fromordinal(moment.toordinal())
        )
        if moment.tzinfo:
            moment = moment.astimezone(UTC).replace(tzinfo=None)
        return (moment - _EPOCH) / _DAY, True
    if isinstance(moment, numbers.Real) and not isinstance(moment, bool) and math.isfinite(moment):
        return float(moment), False
    raise InputError(f"{place}: {value!r} is not a time. Write a number, or a date as 2024-01-31.")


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
