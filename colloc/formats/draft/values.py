"""First values for a model's parameters and initial states, from its flows and an outbreak."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.data.durations import SECONDS_IN
from colloc.data.headings import words
from colloc.data.table import Table
from colloc.errors import InputError
from colloc.formats.draft.series import Outbreak
from colloc.model.definition import Model
from colloc.model.flows import links, reachable

#: A value for the problem file, and the comment beside it.
Entry = tuple[Any, str]

_UNITS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 30.44, "year": 365.25}
_USUAL_GROWTH = 0.15  # per day
#: The mean wait in days for each kind of flow: round numbers for an acute infection.
_WAITS = {"onset": 3, "recovery": 5, "death": 500, "waning": 180, "turnover": 25_000}


@dataclass(frozen=True)
class Roles:
    """What the parts of an epidemic model are for. `flows` gives each flow's kind."""

    susceptible: str
    infected: list[str]
    flows: dict[str, str]
    population: str | None

    def first(self, *kinds: str) -> str | None:
        """The first flow of the first of these kinds that the model has."""
        found = (name for kind in kinds for name, its in self.flows.items() if its == kind)
        return next(found, None)


def find_roles(model: Model) -> Roles:
    """Read the roles off the flows, so that any package's models can be used."""
    spreads = {
        name: others
        for name, flow in model.flows.items()
        if flow.source and flow.target
        if (others := (set(flow.rate.names) & set(model.states)) - {flow.source})
    }
    if not spreads:
        raise InputError(
            "--model: this model has no flow of infection, so its starting values cannot be "
            "judged from an outbreak. Write its problem file by hand."
        )
    infection = model.flows[next(iter(spreads))]
    onward = links(flow for name, flow in model.flows.items() if name not in spreads)
    infectious = set().union(*spreads.values())
    after = reachable([str(infection.target)], onward) - {infection.source}
    infected = [s for s in model.states if s in after and reachable([s], onward) & infectious]

    kinds = {}
    for name, flow in model.flows.items():
        if name in spreads:
            kinds[name] = "infection"
        elif len(flow.ends) < 2:
            kinds[name] = "turnover"
        elif flow.source not in infected:
            kinds[name] = "waning"
        elif flow.target in infected:
            kinds[name] = "onset"
        else:
            kinds[name] = "death" if "death" in name or flow.target == "D" else "recovery"
    totals = (n for n, p in model.parameters.items() if isinstance(p.default, str))
    population = next((n for n in totals if n in infection.rate.names), None)
    if population is None and "N" in model.parameters:
        population = "N"
    return Roles(str(infection.source), infected or [str(infection.target)], kinds, population)


def time_unit(table: Table, outbreak: Outbreak, durations: str | None) -> tuple[float, str]:
    """The days in one unit of the table's time, and the unit's name if it is known.

    `durations` is the unit in which the times were counted, if they were written as durations.
    """
    if durations:
        return SECONDS_IN[durations] / SECONDS_IN["days"], durations.removesuffix("s")
    if table.dated:
        return 1.0, "day"
    for unit, days in _UNITS.items():
        if re.search(rf"\b{unit}s?\b", words(table.time)):
            return days, unit
    return outbreak.growth / _USUAL_GROWTH, ""


class Guesses:
    """`parameters` and `initial` hold the entries; `flow` is the one that the series counts."""

    def __init__(
        self, model: Model, outbreak: Outbreak, unit: tuple[float, str], population: float | None
    ) -> None:
        self.roles = roles = find_roles(model)
        self._model, self._outbreak, self._unit = model, outbreak, unit
        self._growth = outbreak.growth
        # An outbreak that grows fast has short generations, or its R0 would be absurd.
        self._pace = unit[0] * max(1.0, self._growth / unit[0] * _WAITS["recovery"] / 2)
        self.cases = roles.infected[-1]
        wanted = {"deaths": ("death", "recovery"), "recoveries": ("recovery",)}
        self.flow = self._counted(*wanted.get(outbreak.counts, ()))
        self.parameters: dict[str, Entry] = {}
        self.scale: dict[str, float] | None = None

        recovery, onset = self._rate("recovery"), self._rate("onset")
        latent = len(roles.infected) - 1
        self._transmission = (self._growth + recovery) * (1 + self._growth / onset) ** latent
        # Current cases that the level stands for: a flow is that many times its rate.
        rate = self._rate("death") if roles.flows[self.flow] == "death" else recovery
        current = outbreak.level / (1.0 if outbreak.kind == "current" else rate)
        infections = recovery * float(np.trapezoid(current, outbreak.times))
        attack = min(0.9, 2 * (1 - recovery / self._transmission))
        size = max(infections / attack, 2 * float(current.max()))
        first = float(max(current[0], 1e-3 * current.max()))
        if population is None:
            least = float(current.max() if outbreak.kind == "current" else infections / 10)
            people: Entry = (
                _free(size, least, 1000 * size),
                "effective population; fix it if known",
            )
        else:
            least, people = population, (population, "population size")
            if outbreak.kind != "current":
                self.scale = _free(share := min(size / population, 0.5), 0, 1)
                first /= share
        self._set_rates(1.0 if roles.population else population or size)
        self._set_initial(first, least, people)

    def _counted(self, *kinds: str) -> str:
        """A flow of these kinds out of the cases' state, or else the one into it."""
        flows, roles = self._model.flows, self.roles
        leaving = [name for name in flows if flows[name].source == self.cases]
        found = [name for kind in kinds for name in leaving if roles.flows[name] == kind]
        return (found or [name for name in flows if flows[name].target == self.cases])[0]

    def _rate(self, kind: str) -> float:
        return (self._pace if kind in ("onset", "recovery") else self._unit[0]) / _WAITS[kind]

    def _set_rates(self, crowd: float) -> None:
        """`crowd` divides the transmission rate of a model that has no population to do so."""
        model, transmission = self._model, None
        for name, parameter in model.parameters.items():
            if name == self.roles.population or parameter.default is not None:
                continue
            uses = [key for key, flow in model.flows.items() if name in flow.rate.names]
            kind, meaning = self.roles.flows[uses[0]] if uses else "waning", parameter.meaning
            if kind == "infection" and transmission:
                self.parameters[name] = (transmission, f"{meaning}; assumed the same")
            elif kind == "infection":
                guess, transmission = self._transmission / crowd, name
                self.parameters[name] = (self._free_rate(name, guess), meaning)
            elif self._outbreak.kind == "current" and uses == [self._counted("recovery")]:
                self.parameters[name] = (self._free_rate(name, self._rate(kind)), meaning)
            else:
                rate = _rounded(self._rate(kind))
                wait = f"{_rounded(1 / rate, 2):g} {self._unit[1] or 'unit'}s"
                self.parameters[name] = (rate, f"{meaning}; assumed, 1 / ({wait})")

    def _free_rate(self, name: str, guess: float) -> dict[str, float]:
        usual = self._model.parameters[name].upper * self._unit[0]
        return _free(guess, 0, max(usual, 4 * guess) if np.isfinite(usual) else 100 * guess)

    def _set_initial(self, first: float, least: float, people: Entry) -> None:
        roles, total = self.roles, self.roles.population or "N"
        self.parameters = {total: people} | self.parameters
        self.initial: dict[str, Entry] = dict.fromkeys(self._model.states, (0, ""))
        self.initial |= dict.fromkeys(roles.infected, (self.cases, "assumed the same"))
        # The bound leaves nobody short of susceptibles, even in the least population.
        most = least / len(roles.infected)
        self.initial[self.cases] = (_free(min(first, most / 2), 0, most), "")
        self.initial[roles.susceptible] = (" - ".join([total, *roles.infected]), "")


def _free(guess: float, lower: float, upper: float) -> dict[str, float]:
    return {"guess": _rounded(guess), "lower": _rounded(lower), "upper": _rounded(upper)}


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")
