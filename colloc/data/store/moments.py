"""When something was collected or known: UTC, as text that sorts in the order of time."""

from contextlib import suppress
from datetime import UTC, date, datetime, time

from colloc.errors import InputError

Moment = str | date | None


def now() -> str:
    """The present second."""
    return _stamp(datetime.now(UTC))


def read_moment(given: object, place: str, *, end_of_day: bool) -> str:
    """A date, or a date and time, which is UTC unless it names an offset."""
    moment = given
    with suppress(ValueError, OverflowError):
        if isinstance(moment, str):
            text = moment.strip()
            try:
                moment = date.fromisoformat(text)
            except ValueError:
                moment = datetime.fromisoformat(text)
        if isinstance(moment, datetime):
            return _stamp(moment.astimezone(UTC) if moment.tzinfo else moment)
        if isinstance(moment, date):
            return _stamp(datetime.combine(moment, time.max if end_of_day else time.min))
    raise InputError(
        f"{place}: {given!r} is not a date. Write 2024-01-31, or 2024-01-31T18:00 for a time."
    )


def _stamp(moment: datetime) -> str:
    return moment.replace(tzinfo=None).isoformat(timespec="seconds") + "Z"
