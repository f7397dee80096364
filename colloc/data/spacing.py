"""The regular spacing of rows: a fixed length, or whole days or months of the calendar."""

from dataclasses import dataclass

import numpy as np

from colloc.arrays import Floats, Indices

#: Times count as the same when they differ by this share of the rows' spacing.
SLACK = 1e-5
_MEAN_MONTH = 365.2425 / 12
# Stamps on both sides of midnight, as local midnight is in UTC, belong to the nearest midnight.
_DAY_SHIFTS = (0.0, 0.5)


@dataclass(frozen=True, eq=False)
class Spacing:
    """The distinct `times` lie `slots` periods after the first.

    `length` is the period, or its mean if it is a number of `months`. Those rows fall on one `day`
    of the month, or on its last if it is shorter.
    """

    times: Floats
    slots: Floats
    length: float
    months: int = 0
    day: int = 0

    @property
    def nominal(self) -> Floats:
        """The times as they would be if every period had the same length."""
        return self.times[0] + self.length * self.slots

    @property
    def exact(self) -> bool:
        """Whether every period has the same length."""
        return not self.months and _whole_multiples(self.times) is not None

    def at(self, slots: Floats) -> Floats:
        """The time of each slot: its row's own, or else counted on from the row before."""
        row = np.maximum(np.searchsorted(self.slots, slots, "right") - 1, 0)
        times, ahead = self.times[row], slots - self.slots[row]
        if not self.months:
            return times + self.length * ahead
        month = _months(times - self.day + 15)  # The middle of the month is safe from any shift.
        later = month + self.months * ahead.astype(int)
        return times + _days(later, self.day) - _days(month, self.day)


def find_spacing(times: Floats, dated: bool) -> Spacing | None:
    """The spacing of ascending times, if they are regular. Some rows may be absent."""
    if len(times := times[np.diff(times, prepend=-np.inf) > 0]) < 2:
        return None
    calendars = [np.floor(times + shift) for shift in _DAY_SHIFTS] if dated else []
    calendars = [days for days in calendars if np.diff(days).all()]
    for days in calendars:
        if monthly := _monthly(times, days):
            return monthly
    if (slots := _whole_multiples(times)) is not None:
        return Spacing(times, slots, float(f"{np.ptp(times) / slots[-1]:.12g}"))
    for days in calendars:
        # Any dates are whole days apart, so it is the rhythm that shows the hour to be incidental.
        if (slots := _whole_multiples(days)) is not None and np.median(np.diff(slots)) == 1:
            return Spacing(times, slots, float(np.diff(days).min()))
    return None


def _monthly(times: Floats, days: Floats) -> Spacing | None:
    if np.diff(days).min() < 28:
        return None
    months = _months(days)
    step = int(np.diff(months).min())
    if not step or (np.diff(months) % step).any():
        return None
    for day in (31, int((days - _days(months, 1)).max()) + 1):
        if (_days(months, day) == days).all():
            return Spacing(times, (months - months[0]) / step, step * _MEAN_MONTH, step, day)
    return None


def _whole_multiples(times: Floats) -> Floats | None:
    """How many of the shortest gap each time lies after the first, if all are whole numbers."""
    multiples = np.diff(times) / np.diff(times).min()
    if np.abs(multiples - np.round(multiples)).max() > SLACK:
        return None
    return np.append(0.0, np.round(multiples).cumsum())


def _months(days: Floats) -> Indices:
    """Months from January 1970."""
    return np.floor(days).astype("datetime64[D]").astype("datetime64[M]").astype(int)


def _days(months: Indices, day: int) -> Floats:
    """Days from 1970 of one day in each month, or of its last if the month is shorter."""
    first, following = (
        (months + ahead).astype("datetime64[M]").astype("datetime64[D]").astype(float)
        for ahead in (0, 1)
    )
    return np.minimum(first + day, following) - 1
