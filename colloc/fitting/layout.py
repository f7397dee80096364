"""`Layout`: the data sets of a fit as the experiments of one objective, and the way back."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, require_known, require_numbers
from colloc.fitting.dataset_fit import DatasetFit
from colloc.fitting.naming import Estimates, in_dataset, within
from colloc.fitting.statement import Statement
from colloc.model.system import System
from colloc.model.values import Values
from colloc.objective.misfit import Misfit
from colloc.objective.objective import Objective, States
from colloc.objective.parameters import Parameters
from colloc.objective.priors import PriorTerm
from colloc.objective.terms import SmoothingTerm
from colloc.ode.experiment import Experiment
from colloc.ode.simulator import Simulator
from colloc.spectral.piecewise import Piecewise


@dataclass(frozen=True)
class Part:
    """One data set. `names` has what the whole fit calls its unknowns and varying values."""

    statement: Statement
    values: Values
    system: System
    names: dict[str, str]

    def misfit(self, experiment: Experiment, counted: set[Hashable], is_likelihood: bool) -> Misfit:
        """Its share of the objective. What several data sets state is added to `counted`, once."""
        system, names = self.system, self.names

        def is_new(*key: str) -> bool:
            return not (key in counted or counted.add(key))  # type: ignore[func-returns-value]

        conditions = [one for one in system.conditions if is_new(*(names[n] for n in one.names))]
        if len(conditions) < len(system.conditions):
            experiment = replace(experiment, system=replace(system, conditions=conditions))
        smoothing = [
            SmoothingTerm(
                np.array([system.unknown_index[one] for one in course.members]), course.smooth
            )
            for key, course in self.values.courses.items()
            if course.smooth and is_new("smoothing", names[key])
        ]
        priors = [
            PriorTerm(system.unknown_index[name], distribution)
            for name, distribution in self.statement.priors.items()
            if is_new("prior", name)
        ]
        series = [(one, self.values.parameters) for one in self.statement.series]
        return Misfit(experiment, series, smoothing, priors, is_likelihood)


class Layout:
    """What belongs to one data set has its name in brackets: beta[north], I(0)[north]."""

    def __init__(self, statements: Mapping[str, Statement]) -> None:
        end = max(statement.end for statement in statements.values())
        self.parts: dict[str, Part] = {}
        for name, statement in statements.items():
            with within(name):
                self.parts[name] = _part(name, statement, end)
        parameters, counted = _parameters(list(self.parts.values())), set[Hashable]()
        index = parameters.index
        self.experiments = {
            name: Experiment(
                part.system,
                np.array([index[part.names[own]] for own in part.system.unknowns], np.intp),
                Simulator(part.system),
                name,
            )
            for name, part in self.parts.items()
        }
        is_likelihood = any(
            one.noise.is_likelihood for each in statements.values() for one in each.series
        )
        misfits = []
        for name, part in self.parts.items():
            with within(name):
                misfits.append(part.misfit(self.experiments[name], counted, is_likelihood))
        self.objective = Objective(parameters, misfits)

        #: Each estimate's place in θ: an index, or several for a parameter that varies.
        self.places: dict[str, int | list[int]] = {}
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
        theta = self.objective.parameters.guess.copy()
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

    def alone(self, name: str) -> Objective:
        """The objective of one data set by itself, in its own θ."""
        part, system = self.parts[name], self.parts[name].system
        experiment = replace(self.experiments[name], columns=np.arange(len(system.unknowns)))
        parameters = Parameters(system.unknowns, system.guess, system.lower, system.upper)
        return Objective(parameters, [part.misfit(experiment, set(), False)])

    def fits(self, theta: Floats, paths: Sequence[Piecewise]) -> dict[str, DatasetFit]:
        """Each data set's share of a solution."""
        fits = {}
        for (name, part), path in zip(self.parts.items(), paths, strict=True):
            statement, basis = part.statement, path.basis
            own = dict(
                zip(
                    part.values.unknowns,
                    theta[self.experiments[name].columns].tolist(),
                    strict=True,
                )
            )
            states, totals = np.hsplit(path.values, [len(statement.model.states)])
            fits[name] = DatasetFit(
                statement.model,
                part.values.fixed(own),
                Piecewise(basis, states),
                Piecewise(basis, totals),
                {one.name: one for one in statement.series},
                statement.clock,
                statement.time,
            )
        return fits

    def simulated(
        self, theta: Floats, states: States, random: np.random.Generator | None
    ) -> dict[str, Floats]:
        """The model's value for each series' rows, with its noise if `random` is given."""
        drawn = self.objective.evaluate("mean", theta, states)
        if random is not None:
            spreads = self.objective.evaluate("spread", theta, states)
            for index, term in enumerate(self.objective.terms):
                if term.series.noise.is_likelihood:
                    drawn[index] = term.series.noise.sample(drawn[index], spreads[index], random)
        names = [
            in_dataset(one.name, name)
            for name, part in self.parts.items()
            for one in part.statement.series
        ]
        return dict(zip(names, map(np.array, drawn), strict=True))


def _part(name: str, statement: Statement, shared_end: float) -> Part:
    values, system = statement.bound(shared_end)
    shared = {key for key, free in values.unknowns.items() if free.shared is not False}
    shared |= {key for key, course in values.courses.items() if shared & set(course.members)}
    own = (*system.unknowns, *values.courses)
    return Part(
        statement,
        values,
        system,
        {key: key if key in shared else in_dataset(key, name) for key in own},
    )


def _parameters(parts: Sequence[Part]) -> Parameters:
    ranges: dict[str, tuple[float, float, float]] = {}
    for part in parts:
        system = part.system
        for name, guess, lower, upper in zip(
            system.unknowns, system.guess, system.lower, system.upper, strict=True
        ):
            _, least, most = ranges.get(part.names[name], (guess, lower, upper))
            # Only the time of a switch can differ here, through the horizons that confine it.
            ranges[part.names[name]] = guess, min(lower, least), max(upper, most)
    guesses, lowers, uppers = np.array(list(ranges.values())).reshape(-1, 3).T
    draws = {name: one for part in parts for name, one in part.statement.draws.items()}
    starts = tuple(draws[name] for name in ranges) if draws else ()
    return Parameters(tuple(ranges), guesses, lowers, uppers, starts)
