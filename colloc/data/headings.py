"""The headings that usually stand over times, in the languages that dates are read in."""

import re
from collections.abc import Iterable

from colloc.data.names import folded

_KINDS = {
    "date": "date dates datum fecha data дата datetime timestamp",
    "year": "year yr jahr meldejahr année annee año ano anno год",
    "month": "month monat mois mes mês mese месяц",
    "week": "week wk woche kw kalenderwoche meldewoche semaine semana settimana неделя yearweek",
    "day": "day days tag jour día dia giorno день",
    "time": "t time times zeit temps tiempo tempo время hour hours weeks months years",
}
_KIND_OF = {word: kind for kind, words in _KINDS.items() for word in words.split()}
_QUALIFIERS = re.compile(r"^(iso|mmwr|epi|cdc)|(number|num|no\.?|\(.*\)|\[.*\])$")


def kind_of(heading: object) -> str | None:
    """The unit that a heading names, such as "year" or "week", if it is such a word."""
    name = folded(heading).replace(" ", "")
    return _KIND_OF.get(name) or _KIND_OF.get(_QUALIFIERS.sub("", name))


def named_as(kind: str, headings: Iterable[str]) -> str | None:
    """The one heading of a kind, if there is just one."""
    found = [heading for heading in headings if kind_of(heading) == kind]
    return found[0] if len(found) == 1 else None


def mentions(kind: str, heading: str) -> bool:
    """Whether a word of the heading is of this kind, as in "year_week"."""
    words = re.findall(r"[^\W\d_]+", heading)
    return any(kind_of(word) == kind for word in (heading, *words))
