"""`FitProblem`: a model, its data and its unknowns, checked and ready to solve."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.batches import Executor
from colloc.errors import InputError, SolveError, require_count, require_known
from colloc.files import PathLike
from colloc.fitting.checking.observable import require_observable
from colloc.fitting.concluding import conclude
from colloc.fitting.dataset import Dataset, datasets_of, read_dataset
from colloc.fitting.layout import Layout
from colloc.fitting.methods import COLLOCATION, METHODS
from colloc.fitting.methods.collocation import CollocationFit
from colloc.fitting.naming import Estimates, within
from colloc.fitting.result import FitResult
from colloc.fitting.solving import by_collocation, by_shooting
from colloc.fitting.statement import Statement
from colloc.limits import require_repeats
from colloc.model.binding import Bounds
from colloc.model.definition import Model, require_model
from colloc.model.given import Value
from colloc.model.settling import UNSETTLED
from colloc.spectral.mesh import Mesh
from colloc.transcription.nlp import Nlp
from colloc.transcription.settings import Settings, read_settings

#: Plain data for JSON, which only the format that made them reads.
Source = Mapping[str, Any]


class FitProblem:
    """Which values of the unknowns bring the model closest to the data?

    Args:
        model: The equations.
        data: A path, a DataFrame, a dict of arrays, or a table from `read_table`; or a dict of
            named `Dataset`s, to fit several at once.
        observe: For each column to fit, the expression that it measures, or a dict of `value`,
            `incidence` or `cumulative`, with `scale`, `noise`, `weight` and others.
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
        observe: Mapping[str, Any] | None = None,
        initial: Mapping[str, Value] | None = None,
        parameters: Mapping[str, Value] | None = None,
        time: str | None = None,
        start: Any = None,
        bounds: Bounds | None = None,
    ) -> None:
        require_model(model)
        common = Dataset(
            data,
            observe=observe,
            initial={} if initial is None else initial,
            parameters={} if parameters is None else parameters,
            time=time,
            start=start,
            bounds={} if bounds is None else bounds,
        )
        statements = {}
        for name, dataset in datasets_of(common).items():
            with within(name):
                statements[name] = read_dataset(model, dataset)
        self._lay_out(statements, None)
        for name, part in self._layout.parts.items():
            with within(name):
                require_observable(part.misfit)

    @classmethod
    def _restated(
        cls, statements: Mapping[str, Statement], source: Source | None = None
    ) -> "FitProblem":
        """The problem of these statements."""
        problem = cls.__new__(cls)
        problem._lay_out(statements, source)
        return problem

    def _lay_out(self, statements: Mapping[str, Statement], source: Source | None) -> None:
        #: The tables that it was read from, if a result can be written back in their form.
        self._source = source
        self.model = next(iter(statements.values())).model
        self._layout = Layout(statements)
        self._misfit, self._system = self._layout.misfit, self._layout.misfit.system

    def solve(
        self,
        *,
        method: str = COLLOCATION,
        options: Mapping[str, Any] | None = None,
        polish: bool = False,
        starts: int = 1,
        seed: int = 0,
        workers: int | None = None,
        cluster: str | None = None,
        resume: PathLike | None = None,
        search: bool = True,
        raise_on_failure: bool = True,
        **settings: Any,
    ) -> FitResult:
        """Estimate the unknowns, starting from the guesses each time.

        Args:
            method: "collocation", "adjoint", "gauss-newton", "quasi-solution", "evolution",
                "swarm" or "nelder-mead".
            options: The settings of a method other than collocation.
            polish: Whether collocation finishes what such a method found.
            starts: How many fits to run: the ordinary one, and the rest from random points.
                For a PEtab problem, all are from random points.
            seed: Decides those points, and the draws of evolution and swarm.
            workers: How many processes run them; by default one for each core.
            cluster: The address of a Dask scheduler to run them on instead.
            resume: A folder that keeps the finished ones, for a run that is killed to go on from.
            search: Whether to look for a better start than the guess.
            raise_on_failure: Whether a result that is not converged raises `SolveError`.
            settings: `scheme`, `tolerance`, `mesh`, `refine`, `max_points` and `ipopt`.
        """
        chosen = read_settings(settings, *(self.solve.__kwdefaults__ or ()))
        require_known("method", "method", [method], [COLLOCATION, *METHODS])
        chosen.require_room(len(self._system.states))
        starts = require_repeats("starts", starts, unknowns=len(self._system.unknowns))
        seed = require_count("seed", seed, least=0)
        executor = Executor(workers, cluster, resume)
        if method == COLLOCATION:
            if options:
                raise InputError("options: these are for the other methods. IPOPT's go in `ipopt`.")
            result = by_collocation(self, chosen, search, starts, seed, executor)
        elif starts > 1:
            raise InputError(
                f"starts: {method!r} makes one run. Use 'collocation', or another `seed`."
            )
        else:
            result = by_shooting(self, method, chosen, options or {}, seed, polish)
        result = replace(result, solver=replace(result.solver, seed=seed))
        if raise_on_failure and not result.converged:
            raise SolveError(f"{result.status}. {result.message}", result)
        return result

    def _solve_from(self, theta: Floats, settings: Settings) -> FitResult:
        """The optimum near θ."""
        return conclude(
            self, self._estimator.solve(self._estimator.search.near(theta), settings), settings
        )

    def evaluate(self, values: Mapping[str, Any] | None = None) -> float:
        """The objective at the guesses, or at `values` for those that it names, without priors."""
        theta = self._layout.theta(values)
        return self._misfit.without_priors().value(theta, self._states(theta))

    def simulate(
        self, values: Mapping[str, Any] | None = None, seed: int | None = None
    ) -> dict[str, Floats]:
        """The model's value for each series' rows, at the guesses or at `values`.

        With a `seed`, each series' noise is added; plain squares have none. Several data sets are
        named like cases[north].
        """
        theta = self._layout.theta(values)
        random = None if seed is None else np.random.default_rng(require_count("seed", seed, 0))
        return self._layout.simulated(theta, self._states(theta), random)

    def transcribe(self, mesh: Mesh | tuple[int, int], scheme: str = "lgr") -> Nlp:
        """The NLP on a mesh, to look at. `mesh` is a `Mesh` or `(intervals, points in each)`."""
        settings, system = Settings(scheme, mesh=mesh), self._system
        if (given := settings.given_mesh(system.end)) is None:
            raise InputError("mesh: expected a Mesh or (intervals, points), not None.")
        settings.require_room(len(system.states))
        if system.settlings:
            raise InputError("transcribe: a fit that starts from a steady state has no single NLP.")
        return Nlp(
            self._estimator.solver(settings).programme(given, system.start(system.guess[None]))
        )

    @property
    def guesses(self) -> Estimates:
        """The guess for each unknown."""
        return self._layout.estimates(self._layout.theta(None))

    @property
    def warnings(self) -> list[str]:
        """What reading the data had to say."""
        return [*self._layout.warnings, *(self._source or {}).get("warnings", [])]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_estimator"}

    @cached_property
    def _estimator(self) -> CollocationFit:
        """What collocation has built for this problem."""
        return CollocationFit(self._misfit)

    def _states(self, theta: Floats) -> Floats:
        if self._system.settlings and np.isnan(self._system.start(theta)).any():
            raise SolveError(UNSETTLED)
        return self._system.integrator.accurately(theta, self._misfit.times)


def fit(
    model: Model,
    data: Any,
    *,
    observe: Mapping[str, Any] | None = None,
    initial: Mapping[str, Value] | None = None,
    parameters: Mapping[str, Value] | None = None,
    time: str | None = None,
    start: Any = None,
    bounds: Bounds | None = None,
    **solving: Any,
) -> FitResult:
    """Fit a model to data: the arguments of `FitProblem`, then the options of its `solve`."""
    problem = FitProblem(
        model, data, observe=observe, initial=initial, parameters=parameters,
        time=time, start=start, bounds=bounds,
    )  # fmt: skip
    return problem.solve(**solving)
