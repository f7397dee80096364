"""One cell as a date or a week, as far as that cell alone can tell."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from colloc.data.clock import read_time

_EPOCH = date(1970, 1, 1).toordinal()
# English, German, French, Spanish, Italian, Portuguese and Russian. A name may be cut short.
_MONTHS = [
    "january januar jänner janvier enero gennaio janeiro январь января",
    "february februar février febrero febbraio fevereiro февраль февраля",
    "march märz mrz mars marzo março марта",
    "april avril abril aprile апрель апреля",
    "may mai mayo maggio maio май мая",
    "june juni juin junio giugno junho июнь июня",
    "july juli juillet julio luglio julho июль июля",
    "august août agosto августа",
    "september septembre septiembre settembre setembro сентябрь сентября",
    "october oktober octobre octubre ottobre outubro октябрь октября",
    "november novembre noviembre novembro ноябрь ноября",
    "december dezember décembre diciembre dicembre dezembro декабрь декабря",
]
_MONTH_OF = {
    name[:length]: month
    for month, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_FILLERS = {"st", "nd", "rd", "th", "of", "de", "er", "г", "года"}
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+|\s\(?[a-z]+day\)?$")
_CLOCK = re.compile(
    r"(?:t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*"
    r"(?:z|utc|gmt)?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_NUMERIC = re.compile(
    r"(\d{1,4})\s*([-/.年년 ])\s*(\d{1,2})\s*(?:\2|[月월])\s*(\d{1,4})\s*(?:[.日일]|г\.?)?"
)
_WEEK = r"(?:w|wk|week|kw|cw|ew|se?)\.?\s*(?P<week>\d{1,2})"
_WEEKS = [
    re.compile(rf"(?P<year>\d{{4}})[-/_, ]*{_WEEK}"),
    re.compile(rf"{_WEEK}[-/_, ]+(?P<year>\d{{4}})"),
]
_PAIRS = [
    re.compile(r"(?P<year>[12]\d{3})[-/_m](?P<part>\d{1,2})"),
    re.compile(r"(?P<part>\d{1,2})[-/](?P<year>[12]\d{3})"),
]


class Day(NamedTuple):
    """Days from 1970 under each order of day, month and year that gives a real date.

    The one key is "" when the spelling leaves no doubt. `mark` stands between the numbers.
    """

    readings: dict[str, float]
    mark: str = ""
    short_year: bool = False


class Part(NamedTuple):
    """A year and a number within it: a week if the cell says so, and else perhaps a month."""

    year: int
    number: int
    is_week: bool


def day_number(year: int, month: int, day: int) -> int:
    """Days from 1970. Raises ValueError for a date that does not exist."""
    return date(year, month, day).toordinal() - _EPOCH


def spelling(cell: Any) -> Day | Part | None:
    """What a cell says about a date. A plain number says nothing."""
    if isinstance(cell, str):
        return _spelling(cell) if 5 < len(cell) < 60 else None
    if isinstance(cell, date | np.datetime64) and cell == cell:
        return Day({"": read_time(cell, "data")[0]})
    return None


@lru_cache(maxsize=256)
def _spelling(cell: str) -> Day | Part | None:
    text = " ".join(cell.split()).removeprefix("=").strip("'\"")
    if text[4:5] == "-" and len(text) >= 10:
        with suppress(ValueError):
            return Day({"": read_time(datetime.fromisoformat(text), "data")[0]})
    text = _WEEKDAY.sub("", text.casefold().replace("–", "-").replace("‑", "-"))
    for pattern in _WEEKS:
        if found := pattern.fullmatch(text):
            return Part(int(found["year"]), int(found["week"]), True)
    for pattern in _PAIRS:
        if found := pattern.fullmatch(text):
            return Part(int(found["year"]), int(found["part"]), False)
    fraction = 0.0
    if clock := _CLOCK.search(text):
        text, (hour, minute, second, half, sign, *offset) = text[: clock.start()], clock.groups()
        if int(hour) > 24 or int(minute) > 59:
            return None
        hours = int(hour) % 12 + (12 if half == "pm" else 0) if half else int(hour)
        ahead = int(f"{sign}1") * (60 * int(offset[0]) + int(offset[1] or 0)) if sign else 0
        fraction = (3600 * hours + 60 * (int(minute) - ahead) + float(second or 0)) / 86_400
    if found := _NUMERIC.fullmatch(text):
        a, mark, b, c = found.groups()
        orders = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        return _day({"": (a, b, c)} if len(a) == 4 else orders, fraction, mark)
    return _with_month_name(text, fraction)


def _with_month_name(text: str, fraction: float) -> Day | None:
    words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in _FILLERS]
    if len(words) != 1 or words[0] not in _MONTH_OF:
        return None
    month, numbers = str(_MONTH_OF[words[0]]), re.findall(r"\d+", text)
    if len(numbers) == 1 and len(numbers[0]) == 4:
        numbers.append("1")
    if len(numbers) != 2:
        return None
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return _day({"": (year, month, day)}, fraction, "")


def _day(orders: dict[str, tuple[str, str, str]], fraction: float, mark: str) -> Day | None:
    readings, short = {}, False
    for order, (year, month, day) in orders.items():
        if len(year) in (2, 4) and len(day) <= 2:
            full = int(year) if len(year) == 4 else 1950 + (int(year) - 50) % 100
            with suppress(ValueError):
                readings[order] = day_number(full, int(month), int(day)) + fraction
                short = len(year) == 2
    return Day(readings, mark, short) if readings else None
