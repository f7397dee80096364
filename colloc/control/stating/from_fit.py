"""`Fitted`: one data set of a fit, as the place from which a control problem starts."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.control.stating import forms
from colloc.control.stating.inheriting import Inheritance
from colloc.errors import InputError, require_known, require_number
from colloc.fitting.dataset_fit import DatasetFit
from colloc.fitting.layout import Part
from colloc.fitting.naming import ONLY
from colloc.fitting.problem import FitResult, layout_of
from colloc.model.expression import Expression, number, substitute, symbol, total
from colloc.model.given import Free, Measured, Value
from colloc.model.schedule import WEEKLY, Schedule
from colloc.model.system import System


def drawn_name(name: str) -> str:
    """What the control problem calls one of the fit's unknowns, states or courses."""
    return f"<fitted {name}>"


@dataclass(frozen=True, eq=False)
class Fitted:
    """A converged fit, and the name of one of its data sets."""

    result: FitResult
    key: str

    @classmethod
    def read(cls, fit: object, dataset: str | None) -> "Fitted":
        """From the arguments of `ControlProblem`."""
        if not isinstance(fit, FitResult):
            raise InputError(
                "fit: expected the result of `colloc.fit`, `solve` or `colloc.load_result`, not a "
                f"{type(fit).__name__}."
            )
        if not fit.converged:
            raise InputError(
                f"fit: it is not converged ({fit.status}), so no policy can be built on it."
            )
        if ONLY in fit.datasets:
            if dataset is not None:
                raise InputError("dataset: this fit has one data set, with no name. Leave it out.")
            return cls(fit, ONLY)
        if dataset is None and len(fit.datasets) > 1:
            names = ", ".join(fit.datasets)
            raise InputError(f"dataset: this fit has several data sets. Choose from: {names}.")
        key = next(iter(fit.datasets)) if dataset is None else dataset
        require_known("dataset", "data set", [key], fit.datasets)
        return cls(fit, key)

    @property
    def dataset(self) -> DatasetFit:
        """Its states and parameters."""
        return self.result.datasets[self.key]

    @property
    def end(self) -> float:
        """The model's time at which its data end."""
        return float(self._part.statement.end)

    def checked_start(self, given: Any) -> float:
        """A time at which the fit has a state."""
        if forms.is_range(given):
            raise InputError(
                "horizon.start: with a `fit` it must be one time, since the first state is the "
                "fit's at that time. To choose when to act, begin with a phase that does nothing."
            )
        if (start := require_number("horizon.start", given)) < 0:
            clock = self.dataset.clock
            first = f"t = 0, which is {clock.label(0)}" if clock.dated else "t = 0"
            raise InputError(f"horizon.start: t = {start:g} is before the fit begins, at {first}.")
        return start

    def estimated(self, start: float) -> Inheritance:
        """The estimates, and the fitted state at `start`."""
        layout, model = layout_of(self.result.problem), self.dataset.model
        theta = layout.theta(self.result.estimates)[layout.experiments[self.key].columns]
        known = dict(zip(self._part.values.unknowns, theta.tolist(), strict=True))
        meanings = {name: number(value) for name, value in known.items()}
        helpers: dict[str, Value] = {}
        for name, schedule in self._part.values.inputs.items():
            values = [known[member] for member in schedule.names] or schedule.known
            meanings[name] = _course(drawn_name(name), schedule, values, start, helpers)
        # A compartment that has emptied may be below zero by rounding.
        states = {
            name: number(max(float(value), 0.0) if name in model.compartments else float(value))
            for name, value in self.dataset.states(start).items()
        }
        return self._inheritance(meanings, states, helpers, start)

    def uncertain(self, start: float, system: System) -> Inheritance:
        """The same with the unknowns of the fit's `system`, and the first state, left open."""
        names = (*system.unknowns, *self.dataset.model.states)
        helpers: dict[str, Value] = {drawn_name(name): Free(0.0) for name in names}
        meanings = {name: symbol(drawn_name(name)) for name in system.unknowns}
        for name, schedule in system.inputs.items():
            if not schedule.names:
                meanings[name] = _course(drawn_name(name), schedule, schedule.known, start, helpers)
                continue
            # Each knot's value times a known hat, so that costs at the end feel the draw as well.
            members = schedule.names
            meanings[name] = total(
                meanings[members[knot]]
                * _course(
                    drawn_name(f"hat of {members[knot]}"),
                    schedule,
                    np.arange(len(members)) == knot,
                    start,
                    helpers,
                )
                for knot in range(_first_felt(schedule, start), len(members))
            )
        states = {name: symbol(drawn_name(name)) for name in self.dataset.model.states}
        return self._inheritance(meanings, states, helpers, start)

    @property
    def _part(self) -> Part:
        return layout_of(self.result.problem).parts[self.key]

    def _inheritance(
        self,
        meanings: Mapping[str, Expression],
        states: dict[str, Expression],
        helpers: dict[str, Value],
        start: float,
    ) -> Inheritance:
        given = self._part.values.parameters
        parameters = {
            name: one if one.names else number(one.evaluate({}))
            for name, one in zip(given, substitute(list(given.values()), meanings), strict=True)
        }
        at_start = self.dataset.parameters_at(start)
        return Inheritance(parameters, states, helpers, at_start, self.dataset.clock)


def _first_felt(schedule: Schedule, start: float) -> int:
    """The first knot whose value matters from `start` on."""
    return max(int(np.searchsorted(schedule.knots, start, side="right")) - 1, 0)


def _course(
    name: str, schedule: Schedule, values: Any, start: float, helpers: dict[str, Value]
) -> Expression:
    """A schedule with these values from `start` on: a number if it no longer changes."""
    first = _first_felt(schedule, start)
    ahead = np.asarray(values, dtype=float)[first:]
    # Weekday factors belong to a series, and have names that no expression can use.
    if schedule.varies == WEEKLY or (ahead == ahead[0]).all():
        return number(ahead[0])
    helpers[name] = Measured(ahead.tolist(), schedule.knots[first:].tolist(), schedule.varies)
    return symbol(name)
