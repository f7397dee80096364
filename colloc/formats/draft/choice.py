"""Which column of a table holds the cases, judged by its heading and its values."""

import re
from typing import NamedTuple

import numpy as np

from colloc.data.headings import words
from colloc.data.table import Table
from colloc.errors import InputError, suggestion

LEAST_ROWS = 4
_MOST_NAMED = 5

CURRENT = re.compile(r"\b(a[ck]tiv\w*|current\w*|preval\w*|infectious|infected|sick|ill|beds?|i)\b")
DEATHS = re.compile(r"death|dead|died|fatal|\bd\b|todes|fallecid|d[eé]c[eè][sd]|смерт")
RECOVERIES = re.compile(r"recover|removed|\br\b|genesen|recuperad|guarit|guéri|выздоров")
_CASES = re.compile(
    r"case|confirm|infe[ck]t|in[cz]id|onset|positiv|influenza|erkrank|fallzahl|fälle|зараж|случа"
    r"|\b(cas(os|i)?|inf|flu|pos|s?ari|ili(total)?)\b"
)
_TESTS = re.compile(r"\b(test\w*|spec|specimens?|samples?|swabs?|tamponi|negativ\w*|providers?)\b")
_POSITIVE = re.compile(r"\b(pos|positives?|confirmed)\b")
_RATIOS = re.compile(
    r"\b(per ?cent\w*|perc|pct|prop|proportion|share|fraction|rates?|ratio|positivity|inzidenz"
    r"|anteil|per(?! (day|week|month|year)))\b"
)
_NOT_COUNTS = re.compile(
    r"\b(date|day|week|month|year|time|id|code|index|lat|long?|latitude|longitude|pop\w*)\b"
)
_ALL = re.compile(r"\ball\b|total\b")


class _Rank(NamedTuple):
    """What speaks against a column, with the weightiest first."""

    not_people: bool
    other_outcome: bool
    unnamed: bool
    fractional: bool
    part: bool


def other_quantity(name: str) -> str | None:
    """What a heading says that its column holds, if that is not a number of people."""
    text = words(name)
    if "%" in name or _RATIOS.search(text):
        return "a percentage or a rate"
    if _TESTS.search(text) and not _POSITIVE.search(text):
        return "a number of tests or of reporting sites"
    return None


def likely_series(table: Table) -> tuple[str, str | None]:
    """The column that is most like cases, and a warning if the table does not single it out."""
    ranks = {name: rank for name in table.columns if (rank := _rank(table, name))}
    if not ranks:
        raise InputError(
            f"--column: no column looks like an outbreak of {LEAST_ROWS} rows or more, so name "
            f"one.{suggestion('cases', table.columns)}"
        )
    chosen, *others = sorted(ranks, key=ranks.__getitem__)
    best = ranks[chosen]
    rivals = [name for name in others if ranks[name][:3] == best[:3] or best.unnamed]
    if not rivals:
        return chosen, None
    more = f" and {len(rivals) - _MOST_NAMED} more" if len(rivals) > _MOST_NAMED else ""
    return chosen, (
        f"The headings do not say which column to fit. {chosen!r} was chosen over "
        f"{', '.join(map(repr, rivals[:_MOST_NAMED]))}{more}. Name the right one with --column."
    )


def _rank(table: Table, name: str) -> _Rank | None:
    """None for a column that cannot be an outbreak."""
    try:
        values = table[name]
    except InputError:
        return None
    values = values[~np.isnan(values)]
    # A constant is a code or a population, and a steady count upwards numbers the rows.
    if len(values) < LEAST_ROWS or values.max() <= 0 or np.ptp(np.diff(values)) == 0:
        return None
    text = words(name)
    named = bool(_CASES.search(text) or CURRENT.search(text))
    other = bool(DEATHS.search(text) or RECOVERIES.search(text))
    # In a series that falls, "total" means the sum over types or ages, and not over time.
    whole = bool(_ALL.search(text)) and np.mean(np.diff(values) < 0) > 0.1
    return _Rank(
        not_people=bool(
            other_quantity(name) or (not (named or other) and _NOT_COUNTS.search(text))
        ),
        other_outcome=other,
        unnamed=not named,
        fractional=bool((values % 1).any()),
        part=not whole,
    )
