"""`FitProblem`: a model, its data and its unknowns, checked and ready to solve."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.data.clock import Clock, read_time_like
from colloc.data.table import Table, read_table
from colloc.errors import InputError, SolveError, require_count, require_known
from colloc.fitting.diagnostics import fit_warnings, on_bounds, require_observable
from colloc.fitting.methods.collocation import Attempt, CollocationFit
from colloc.fitting.misfit import Misfit
from colloc.fitting.multistart import multistart
from colloc.fitting.result import FitResult, SolverReport
from colloc.fitting.series import read_series
from colloc.interrupts import interruptible
from colloc.model.definition import Model
from colloc.model.system import Bounds, System
from colloc.model.values import Value, resolve
from colloc.spectral.mesh import Mesh
from colloc.transcription.nlp import Nlp
from colloc.transcription.settings import Settings, read_settings


class FitProblem:
    """Which values of the unknowns bring the model closest to the data?

    Args:
        model: The equations.
        data: A path, a DataFrame, a dict of arrays, or a table from `read_table`.
        observe: For each column to fit, the expression that it measures, or a dict of `value`
            and `weight`.
        initial: Each state's initial value: a number, `Free`, or an expression.
        parameters: Each parameter's value, in the same three forms.
        time: The column of times. A table from `read_table` knows its own.
        start: The time of the initial state and of t = 0; by default the first row's.
        bounds: `(lower, upper)` for any state. Compartments are at least 0 unless told otherwise.
    """

    def __init__(
        self,
        model: Model,
        data: Any,
        *,
        observe: Mapping[str, Any],
        initial: Mapping[str, Value],
        parameters: Mapping[str, Value] | None = None,
        time: str | None = None,
        start: Any = None,
        bounds: Bounds | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"model: expected a colloc.Model, not a {type(model).__name__}.")
        self.model = model
        self.table = data if isinstance(data, Table) else read_table(data, time)
        self.clock = _clock(self.table, start)
        series = read_series(observe, self.table, self.clock)
        end = max(float(one.times[-1]) for one in series)
        if end == 0:
            raise InputError("data: all observations are at the start, so nothing can be fitted.")
        uses = {f"observe.{one.name}": one.expression for one in series}
        values = resolve(model, {} if parameters is None else parameters, initial, uses)
        self._system = System(model, values, end, bounds)
        self._misfit = Misfit(self._system, series)
        require_observable(self._misfit)

    def solve(
        self,
        *,
        starts: int = 1,
        seed: int = 0,
        workers: int | None = None,
        search: bool = True,
        raise_on_failure: bool = True,
        **settings: Any,
    ) -> FitResult:
        """Estimate the unknowns, starting from the guesses each time.

        Args:
            starts: How many fits to run: the ordinary one, and the rest from random points.
            seed: Decides those points.
            workers: How many processes run them; by default one for each core.
            search: Whether to look for a better start than the guess.
            raise_on_failure: Whether a result that is not converged raises `SolveError`.
            settings: `scheme`, `tolerance`, `mesh`, `refine`, `max_points` and `ipopt`.
        """
        chosen = read_settings(settings, "starts", "seed", "workers", "search", "raise_on_failure")
        starts, seed = require_count("starts", starts), require_count("seed", seed, least=0)
        workers = None if workers is None else require_count("workers", workers)
        with interruptible():
            method, guess = self._collocation, self._system.guess
            candidates = method.search.everywhere() if search else [method.search.on_data(guess)]
            best = method.solve(candidates, chosen)
        if starts == 1:
            result = self._result(best, chosen)
        else:
            best, record, warnings = multistart(
                self._misfit, method, best, chosen, starts, seed, workers
            )
            result = self._result(best, chosen)
            result = replace(result, multistart=record, warnings=[*result.warnings, *warnings])
        if raise_on_failure and not result.converged:
            raise SolveError(f"{result.status}. {result.message}", result)
        return result

    def evaluate(self, values: Mapping[str, float] | None = None) -> float:
        """The objective at the guesses, or at `values` for those that it names."""
        system = self._system
        require_known("values", "unknown", values or {}, system.unknowns)
        theta = np.array(list((self.guesses | dict(values or {})).values()), dtype=float)
        states = system.integrator.accurately(theta, self._misfit.times)
        return self._misfit.value(theta, states)

    def transcribe(self, mesh: Mesh | tuple[int, int], scheme: str = "lgr") -> Nlp:
        """The NLP on a mesh, to look at. `mesh` is a `Mesh` or `(intervals, points in each)`."""
        settings, system = Settings(scheme, mesh=mesh), self._system
        if (given := settings.given_mesh(system.end)) is None:
            raise InputError("mesh: expected a Mesh or (intervals, points), not None.")
        return Nlp(
            self._collocation.solver(settings).programme(given, system.start(system.guess[None]))
        )

    @property
    def guesses(self) -> dict[str, float]:
        """The guess for each unknown."""
        return dict(zip(self._system.unknowns, self._system.guess.tolist(), strict=True))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_collocation"}

    @cached_property
    def _collocation(self) -> CollocationFit:
        return CollocationFit(self._misfit)

    def _result(self, attempt: Attempt, settings: Settings) -> FitResult:
        system, way, found = self._system, attempt.way, attempt.solution
        bound = on_bounds(system, found.theta, self._collocation.natural_sizes)
        return FitResult(
            status=found.status,
            message=found.message,
            objective=found.objective,
            estimates=dict(zip(system.unknowns, found.theta.tolist(), strict=True)),
            on_bounds=bound,
            warnings=[
                *self.table.warnings,
                *found.warnings,
                *fit_warnings(self._misfit, found, bound),
            ],
            model=self.model,
            parameters=system.parameter_values(found.theta),
            trajectory=found.trajectory,
            series={one.name: one for one in self._misfit.series},
            clock=self.clock,
            time=self.table.time,
            solver=SolverReport(
                settings.scheme, found.mesh, way, found.ipopt_status, found.iterations, found.rounds
            ),
            verification=found.verification,
        )


def fit(
    model: Model,
    data: Any,
    *,
    observe: Mapping[str, Any],
    initial: Mapping[str, Value],
    parameters: Mapping[str, Value] | None = None,
    time: str | None = None,
    start: Any = None,
    bounds: Bounds | None = None,
    **options: Any,
) -> FitResult:
    """Fit a model to data: the arguments of `FitProblem`, then the options of its `solve`."""
    problem = FitProblem(
        model, data, observe=observe, initial=initial, parameters=parameters,
        time=time, start=start, bounds=bounds,
    )  # fmt: skip
    return problem.solve(**options)


def _clock(table: Table, start: Any) -> Clock:
    first = float(table.times[0])
    clock = Clock(
        first if start is None else read_time_like(start, table.dated, "data.start"), table.dated
    )
    if clock.origin > first:
        raise InputError(
            f"data.start: {clock.label(0)} is after the first row, "
            f"{clock.label(first - clock.origin)}. Drop the earlier rows with `from`."
        )
    return clock
