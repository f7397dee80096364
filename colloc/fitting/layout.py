"""`Layout`: the data sets of a fit joined into one objective, and the way back to each of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.errors import InputError, require_known, require_numbers
from colloc.fitting.dataset_fit import DatasetFit
from colloc.fitting.misfit import Misfit
from colloc.fitting.naming import ONLY, Estimates, in_dataset, within
from colloc.fitting.priors import Beliefs, Law, PriorTerm
from colloc.fitting.statement import Statement
from colloc.fitting.terms import SmoothingTerm
from colloc.model.expression import substitute
from colloc.model.joining import joined, renamed, renaming
from colloc.model.system import System
from colloc.model.values import Values
from colloc.spectral.piecewise import Basis, Piecewise


@dataclass(frozen=True)
class Part:
    """One data set: its own objective, and the names that it has in the joint system."""

    statement: Statement
    values: Values
    misfit: Misfit
    names: dict[str, str]


class Layout:
    """What belongs to one data set has its name in brackets: beta[north], I(0)[north]."""

    def __init__(self, statements: Mapping[str, Statement]) -> None:
        end = max(statement.end for statement in statements.values())
        self.parts: dict[str, Part] = {}
        for name, statement in statements.items():
            with within(name):
                self.parts[name] = _part(name, statement, end)
        self.misfit = self.parts[ONLY].misfit if ONLY in self.parts else self._joint_misfit()

        #: Each estimate's place in θ: an index, or several for a parameter that varies.
        self.places: dict[str, int | list[int]] = {}
        index = self.misfit.system.unknown_index
        for part in self.parts.values():
            owners = {m: key for key, course in part.values.courses.items() for m in course.members}
            for unknown in part.values.unknowns:
                if key := owners.get(unknown):
                    members = part.values.courses[key].members
                    self.places[part.names[key]] = [index[part.names[member]] for member in members]
                else:
                    self.places[part.names[unknown]] = index[part.names[unknown]]

    @property
    def warnings(self) -> list[str]:
        """What reading the data had to say."""
        return [
            f"{name}: {warning}" if name else warning
            for name, part in self.parts.items()
            for warning in part.statement.warnings
        ]

    def estimates(self, theta: Floats) -> Estimates:
        """θ by name."""
        return {name: theta[place].tolist() for name, place in self.places.items()}

    def theta(self, values: Mapping[str, Any] | None) -> Floats:
        """The guesses, with these values in place of those that they name."""
        theta = self.misfit.system.guess.copy()
        for part in self.parts.values():
            for name, value in part.statement.nominal.items():
                theta[self.places[name]] = value
        require_known("values", "unknown", values or {}, self.places)
        for name, given in (values or {}).items():
            numbers = require_numbers(f"values.{name}", given)
            if numbers.shape not in ((), np.shape(self.places[name])):
                raise InputError(f"values.{name}: expected {np.size(self.places[name])} number(s).")
            theta[self.places[name]] = numbers
        return theta

    def columns(self, part: Part) -> Indices:
        """Where a part's unknowns are in the joint θ."""
        index = self.misfit.system.unknown_index
        return np.array([index[part.names[name]] for name in part.values.unknowns], dtype=np.intp)

    def fits(self, theta: Floats, path: Piecewise) -> dict[str, DatasetFit]:
        """Each data set's share of a solution."""
        fits, first = {}, 0
        for name, part in self.parts.items():
            statement, width = part.statement, len(part.misfit.system.states)
            own = dict(zip(part.values.unknowns, theta[self.columns(part)].tolist(), strict=True))
            basis = _until(path.basis, statement.end)
            values = path.values[: len(basis.times), first : first + width]
            states, totals = np.hsplit(values, [len(statement.model.states)])
            fits[name] = DatasetFit(
                statement.model,
                part.values.fixed(own),
                Piecewise(basis, states),
                Piecewise(basis, totals),
                {one.name: one for one in statement.series},
                statement.clock,
                statement.time,
            )
            first += width
        return fits

    def simulated(
        self, theta: Floats, states: Floats, random: np.random.Generator | None
    ) -> dict[str, Floats]:
        """The model's value for each series' rows, with its noise if `random` is given."""
        drawn = self.misfit.evaluate("mean", theta, states)
        if random is not None:
            spreads = self.misfit.evaluate("spread", theta, states)
            for index, term in enumerate(self.misfit.terms):
                if term.series.noise.is_likelihood:
                    drawn[index] = term.series.noise.sample(drawn[index], spreads[index], random)
        names = [
            in_dataset(one.name, name)
            for name, part in self.parts.items()
            for one in part.statement.series
        ]
        return dict(zip(names, map(np.array, drawn), strict=True))

    def _joint_misfit(self) -> Misfit:
        parts = self.parts.values()
        system = joined([renamed(part.misfit.system, part.names) for part in parts])
        series = []
        smoothing: dict[str, SmoothingTerm] = {}
        for part in parts:
            meanings = renaming(part.names)
            parameters = substitute(list(part.values.parameters.values()), meanings)
            meanings |= dict(zip(part.values.parameters, parameters, strict=True))
            series += [(one, meanings) for one in part.statement.series]
            smoothing |= _smoothing(system, part.values, part.names)
        return Misfit(
            system,
            series,
            list(smoothing.values()),
            _beliefs(system, (part.statement for part in parts)),
        )


def _part(name: str, statement: Statement, shared_end: float) -> Part:
    values, system = statement.bound(shared_end)
    shared = {key for key, free in values.unknowns.items() if free.shared is not False}
    shared |= {key for key, course in values.courses.items() if shared & set(course.members)}
    local = (*system.states, *system.unknowns, *values.courses)
    names = {key: key if key in shared else in_dataset(key, name) for key in local}
    smoothing = _smoothing(system, values, dict(zip(local, local, strict=True)))
    misfit = Misfit(
        system,
        [(one, values.parameters) for one in statement.series],
        list(smoothing.values()),
        _beliefs(system, [statement]),
    )
    return Part(statement, values, misfit, names)


def _beliefs(system: System, statements: Iterable[Statement]) -> Beliefs:
    """The priors and the laws of the starts. One that several data sets state counts once."""
    priors: dict[str, Law] = {}
    draws: dict[str, Law] = {}
    for statement in statements:
        priors |= statement.priors
        draws |= statement.draws
    terms = tuple(PriorTerm(system.unknown_index[name], law) for name, law in priors.items())
    return Beliefs(terms, tuple(draws[name] for name in system.unknowns) if draws else ())


def _smoothing(
    system: System, values: Values, names: Mapping[str, str]
) -> dict[str, SmoothingTerm]:
    return {
        names[key]: SmoothingTerm(
            np.array([system.unknown_index[names[member]] for member in course.members]),
            course.smooth,
        )
        for key, course in values.courses.items()
        if course.smooth
    }


def _until(basis: Basis, end: float) -> Basis:
    """The intervals that begin before `end`."""
    count = int(np.searchsorted(basis.breaks[:-1], end * (1 - 1e-9)))
    if count == len(basis.supports):
        return basis
    return Basis(basis.breaks[: count + 1].tolist(), basis.supports[:count])
