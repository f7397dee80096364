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
_QUALIFIERS = re.compile(r"^(iso|mmwr|epi|cdc)|(iso|mmwr|number|num|no\.?|\(.*\)|\[.*\])$")
_ENDS = re.compile(
    r"\b((week|wk|month|period|year|quarter)?end(s|ed|ing|e)?(date|datum)?|wochenende|edate"
    r"|w ?e|until|through|(date|week) to|to date|bis|fin|fim|fine|hasta|конец|окончани\w)\b"
)
_STARTS = re.compile(
    r"\b((week|wk|month|period|year|quarter)?(start|begin|commenc)\w*|sdate|w ?c|from|von|anfang"
    r"|d[ée]but|in[ií]cio|inizio|desde|начал\w)\b"
)


def words(heading: str) -> str:
    """A heading as words in lower case, without digits and signs: "weekEnd_2" is "week end"."""
    breaks = r"[\W_\d]+|(?<=[a-z])(?=[A-Z])"
    return re.sub(breaks, " ", heading).casefold()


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


def has_word(pattern: str, heading: str) -> bool:
    """Whether a heading has a word, alone or joined to units: "iso" in "ISOweek", not "saison"."""
    joined = (re.fullmatch(rf"(.*?)(?:{pattern})(.*)", word) for word in words(heading).split())
    return any(
        all(rest in ("", "w") or kind_of(rest.removesuffix("s")) for rest in found.groups())
        for found in joined
        if found
    )


def says_periods_end(heading: str) -> bool | None:
    """Whether a heading says that its times end their periods or start them. None if neither."""
    ends, starts = (bool(pattern.search(words(heading))) for pattern in (_ENDS, _STARTS))
    return ends if ends != starts else None


def names_date(heading: str) -> bool:
    """Whether a heading stands over dates, as "report date" and "week ending" do."""
    if says_periods_end(heading) is None:
        return mentions("date", heading)
    return bool(re.search("dat[eu]|week|month", heading.casefold()))
