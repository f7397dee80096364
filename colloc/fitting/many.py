"""Many independent problems, such as regions, fitted as one batch."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from colloc.batches import Executor
from colloc.display import warning_lines
from colloc.errors import InputError, SolveError
from colloc.files import PathLike
from colloc.fitting.naming import flattened
from colloc.fitting.problem import FitProblem, FitResult
from colloc.rows import Row, Tabular, as_text


@dataclass(frozen=True, eq=False, repr=False)
class ManyFits(Tabular):
    """What became of each problem, by name, in the order given.

    Attributes:
        results: The converged fits.
        failures: The error of each other one. A `SolveError` has what was reached as `.result`.
    """

    results: dict[str, FitResult]
    failures: dict[str, Exception]

    def rows(self) -> list[Row]:
        """A row for each converged fit: the `problem`, its `objective` and its estimates.

        The values of a parameter that varies are named like beta[3].
        """
        return [
            {"problem": name, "objective": one.objective, **flattened(one.estimates)}
            for name, one in self.results.items()
        ]

    def __repr__(self) -> str:
        count = len(self.results) + len(self.failures)
        lines = [f"{len(self.results)} of {count} fits converged."]
        lines += [f"{name} failed: {error}" for name, error in self.failures.items()]
        if rows := self.rows():
            lines += ["", as_text(rows, {column: ".6g" for row in rows for column in row})]
        lines += warning_lines(
            f"{name}: {warning}" for name, one in self.results.items() for warning in one.warnings
        )
        return "\n".join(lines)


def fit_many(
    problems: Mapping[str, FitProblem],
    *,
    workers: int | None = None,
    cluster: str | None = None,
    resume: PathLike | None = None,
    **solving: Any,
) -> ManyFits:
    """Fit each problem on its own. One that fails is reported by name, and the rest go on.

    Args:
        workers: How many processes run them; by default up to one for each core.
        cluster: The address of a Dask scheduler to run them on instead.
        resume: A folder that keeps the finished ones, for a run that is killed to go on from.
        solving: Options of `FitProblem.solve`, for all of them.
    """
    if not (isinstance(problems, Mapping) and problems):
        raise InputError("problems: expected a dict with a FitProblem for each name.")
    for name, problem in problems.items():
        if not isinstance(problem, FitProblem):
            raise InputError(
                f"problems: {name!r}: expected a FitProblem, such as colloc.load gives, "
                f"not a {type(problem).__name__}."
            )
    executor = Executor(workers, cluster, resume)
    outcomes = executor.map(partial(_fit, solving), problems.values(), "Fits")
    # The same complaint from every problem is about the options.
    first = outcomes[0]
    if isinstance(first, InputError) and all(repr(one) == repr(first) for one in outcomes):
        raise first
    named = list(zip(problems, outcomes, strict=True))
    return ManyFits(
        {name: one for name, one in named if isinstance(one, FitResult)},
        {name: one for name, one in named if isinstance(one, Exception)},
    )


def _fit(solving: Mapping[str, Any], problem: FitProblem) -> FitResult:
    # A copy, so that the solvers built for a thousand regions are not all kept.
    result = copy(problem).solve(**{**solving, "raise_on_failure": False})
    result = replace(result, problem=problem)
    record = result.multistart
    if record and len(record.starts) < record.requested and not solving.get("time_limit"):
        raise KeyboardInterrupt  # the starts took it for their own, but it is meant for the batch
    if not result.converged:
        raise SolveError(f"{result.status}. {result.message}", result)
    return result
