"""`FitProblem`, which is ready to solve, and its `FitResult`. Each refers to the other."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.batches import Executor
from colloc.batches.work import inside_an_item
from colloc.errors import InputError, SolveError, require_count, require_known, require_number
from colloc.files import PathLike
from colloc.fitting.checking.observable import require_observable
from colloc.fitting.concluding import conclude
from colloc.fitting.dataset import Dataset, datasets_of, read_dataset
from colloc.fitting.estimator import Estimator
from colloc.fitting.findings import Findings, Iteration
from colloc.fitting.layout import Layout
from colloc.fitting.methods import COLLOCATION, METHODS
from colloc.fitting.methods.shooting_fit import run_method
from colloc.fitting.naming import Estimates, within
from colloc.fitting.progress import watching
from colloc.fitting.room import require_room
from colloc.fitting.solving import by_collocation, stopped_early
from colloc.fitting.statement import Statement
from colloc.fitting.summary import result_html, summary
from colloc.interrupts import OutOfTime, interruptible, limited_to
from colloc.limits import require_repeats
from colloc.model.binding import Bounds
from colloc.model.definition import Model, require_model
from colloc.model.given import Value
from colloc.spectral.mesh import Mesh
from colloc.transcription.nlp import Nlp
from colloc.transcription.settings import Settings, read_settings
from colloc.transcription.solution import NEWTON

#: Plain data for JSON, which only the format that made them reads.
Source = Mapping[str, Any]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitResult(Findings):
    """A fit. Its `status` is "converged" only if an independent integration confirmed it.

    A fit to one table also has every member of its `DatasetFit`: `states`, `fitted` and the rest.

    Attributes:
        message: The verdict in words; after a failure, what to try.
        prior: The negative log-density of the priors, if there are any. The fit minimised its sum
            with `objective`, and `optima` and `multistart` give that sum.
        estimates: The estimated values. An initial state is named like "I(0)", and a parameter that
            varies is the list of its values.
        on_bounds: The estimates that sit on a bound, each with "lower" or "upper".
        datasets: The fitted model for each data set, by name.
        problem: What was solved.
        multistart: What each start did, if there was more than one. `plot` draws its waterfall.
        history: The iterations of a method other than collocation.
    """

    problem: "FitProblem"

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        return result_html(self)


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
        for misfit in self._objective.misfits:
            with within(misfit.experiment.name):
                require_observable(misfit)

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
        self._objective = self._layout.objective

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
        time_limit: float | None = None,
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
            time_limit: Seconds after which the fit stops at the best point so far, as at Ctrl-C.
            raise_on_failure: Whether a result that is not converged raises `SolveError`.
            settings: `scheme`, `tolerance`, `mesh`, `refine`, `max_points` and `ipopt`.
        """
        chosen = read_settings(settings, *(self.solve.__kwdefaults__ or ()))
        require_known("method", "method", [method], [COLLOCATION, *METHODS])
        layout, objective = self._layout, self._objective
        chosen.require_room(objective.state_count)
        require_room(objective)
        starts = require_repeats("starts", starts, unknowns=len(objective.parameters.names))
        seed = require_count("seed", seed, least=0)
        executor = Executor(workers, cluster, resume)
        if method == COLLOCATION and options:
            raise InputError("options: these are for the other methods. IPOPT's go in `ipopt`.")
        if method != COLLOCATION and starts > 1:
            raise InputError(
                f"starts: {method!r} makes one run. Use 'collocation', or another `seed`."
            )
        if time_limit is not None and require_number("time_limit", time_limit, finite=False) <= 0:
            raise InputError(f"time_limit: expected seconds, above 0, not {time_limit:g}.")

        estimator, record, notes, run = self._estimator, None, list[str](), None
        with watching() as progress:
            try:
                with limited_to(time_limit):
                    if method == COLLOCATION:
                        attempt, record, notes = by_collocation(
                            layout, estimator, chosen, search, starts, seed, executor
                        )
                    else:
                        run = run_method(method, estimator, chosen, options or {}, seed, polish)
                        attempt = run.attempt
            except KeyboardInterrupt as cause:
                if inside_an_item() and not isinstance(cause, OutOfTime):
                    raise  # it is meant for the whole batch
                attempt = stopped_early(estimator, progress, cause, chosen, starts)
        if chosen.ipopt and attempt.solution.ipopt_status == NEWTON:
            notes.append("The options in `ipopt` had no effect, since this fit did not need IPOPT.")
        with interruptible():
            found = conclude(layout, attempt, chosen, self.warnings, notes)
        result = FitResult(**vars(found), problem=self)
        solver, history = replace(result.solver, method=method, seed=seed), []
        if run:
            solver = replace(solver, evaluations=run.evaluations, seconds=run.seconds)
            history = [Iteration(n, value, layout.estimates(at)) for n, value, at in run.history]
        result = replace(result, solver=solver, multistart=record, history=history)
        if raise_on_failure and not result.converged:
            raise SolveError(f"{result.status}. {result.message}", result)
        return result

    def _solve_from(self, theta: Floats, settings: Settings) -> FitResult:
        """The optimum near θ."""
        attempt = self._estimator.solve_near(theta, settings)
        found = conclude(self._layout, attempt, settings, self.warnings)
        return FitResult(**vars(found), problem=self)

    def evaluate(self, values: Mapping[str, Any] | None = None) -> float:
        """The objective at the guesses, or at `values` for those that it names, without priors."""
        theta = self._layout.theta(values)
        objective = self._objective
        data = objective.variant(
            [replace(one, priors=()) if one.priors else one for one in objective.misfits]
        )
        return data.value(theta, objective.accurate_states(theta))

    def simulate(
        self, values: Mapping[str, Any] | None = None, seed: int | None = None
    ) -> dict[str, Floats]:
        """The model's value for each series' rows, at the guesses or at `values`.

        With a `seed`, each series' noise is added; plain squares have none. Several data sets are
        named like cases[north].
        """
        theta = self._layout.theta(values)
        random = None if seed is None else np.random.default_rng(require_count("seed", seed, 0))
        return self._layout.simulated(theta, self._objective.accurate_states(theta), random)

    def transcribe(self, mesh: Mesh | tuple[int, int], scheme: str = "lgr") -> Nlp:
        """The NLP on a mesh, to look at. `mesh` is a `Mesh` or `(intervals, points in each)`."""
        settings, objective = Settings(scheme, mesh=mesh), self._objective
        if mesh is None:
            raise InputError("mesh: expected a Mesh or (intervals, points), not None.")
        settings.require_room(objective.state_count)
        if any(one.system.equilibrations for one in objective.misfits):
            raise InputError("transcribe: a fit that starts from a steady state has no single NLP.")
        solver, own = self._estimator.local.solver(settings), objective.parameters
        starts = [one.system.start(one.system.guess[None]) for one in objective.misfits]
        programme = solver.programme(solver.given_meshes, starts)
        return Nlp(programme, own.names, own.guess, (own.lower, own.upper))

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
    def _estimator(self) -> Estimator:
        """What collocation has built for this problem."""
        return Estimator(self._objective)


def layout_of(problem: FitProblem) -> Layout:
    """Its data sets, its unknowns and its objective."""
    return problem._layout


def statements_of(problem: FitProblem) -> dict[str, Statement]:
    """The statement of each data set."""
    return {key: part.statement for key, part in layout_of(problem).parts.items()}


def estimator_of(problem: FitProblem) -> Estimator:
    """What minimises its objective, and keeps what it builds for that."""
    return problem._estimator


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
