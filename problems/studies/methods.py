"""Every method on one problem."""

import os
import time
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

import colloc
from problems.models import sir
from problems.studies._common import Row, tried
from problems.tables import boarding_school

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = (
    "collocation",
    "adjoint",
    "gauss-newton",
    "quasi-solution",
    "evolution",
    "swarm",
    "nelder-mead",
)
_DEFAULT_PROBLEM = "No problem was named, so this is SIR on the boarding-school outbreak of 1978."


def methods(
    data: colloc.FitProblem | str | os.PathLike[str] | None = None,
    *,
    names: Iterable[str] = _METHODS,
    seed: int = 0,
) -> colloc.StudyResult:
    """Every method on one problem, with objective, evaluations and time.

    `data` is a `colloc.FitProblem` or the path of a problem file; by default, the boarding school.
    """
    problem = (
        _school()
        if data is None
        else data
        if isinstance(data, colloc.FitProblem)
        else colloc.load(data)
    )
    if not isinstance(problem, colloc.FitProblem):
        raise colloc.InputError(f"data: {data} is a control problem, and the methods are for fits.")
    chosen = [names] if isinstance(names, str) else list(names)
    if unknown := [name for name in chosen if name not in _METHODS]:
        raise colloc.InputError(
            f"names: unknown method {unknown[0]!r}. Choose from: {', '.join(_METHODS)}."
        )
    results, rows, warnings = {}, [], []
    for name in chosen:
        row: Row = dict.fromkeys(
            ["method", "status", "objective", "excess", "evaluations", "seconds"]
        )
        rows.append(row)
        try:
            results[name], seconds = _timed(problem, name, seed)
        except colloc.InputError as refusal:
            row |= {"method": name, "status": "refused"}
            warnings.append(str(refusal).removeprefix("method: "))
            continue
        result = results[name]
        evaluations = result.solver.evaluations
        row |= {
            "method": name,
            "status": result.status,
            "objective": result.objective,
            "evaluations": evaluations,
            "seconds": seconds,
        }
        if not result.converged:
            warnings.append(result.message)
    best = min((result.objective for result in results.values()), default=np.nan)
    for row in rows:
        if row["objective"] is not None:
            row["excess"] = (row["objective"] - best) / (abs(best) or 1.0)
    return colloc.StudyResult(
        "The methods side by side",
        {"methods": rows},
        figures={"progress": partial(_draw, results, best)},
        notes=[
            *([_DEFAULT_PROBLEM] if data is None else []),
            "excess is the objective's distance above the best, relative to it. An evaluation is "
            "one integration, with its sensitivities or its adjoint if the method uses them. "
            "seconds is each method's own time; only collocation's includes the verification.",
        ],
        warnings=warnings,
        status="converged"
        if any(result.converged for result in results.values())
        else "incomplete",
        formats={"objective": ".9g", "seconds": ".3f"},
    )


def _school() -> colloc.FitProblem:
    return colloc.FitProblem(
        sir,
        boarding_school(),
        time="date",
        observe={"in_bed": "I"},
        parameters={"beta": colloc.Free(1), "gamma": colloc.Free(1)},
        initial={"S": 760, "I": 3, "R": 0},
    )


def _timed(problem: colloc.FitProblem, name: str, seed: int) -> tuple[colloc.FitResult, float]:
    solve = partial(tried, problem, method=name, seed=seed)
    if name == "collocation":
        solve()  # loads IPOPT, which is no part of a fit's cost
    started = time.perf_counter()
    result = solve()
    return result, result.solver.seconds or time.perf_counter() - started


def _draw(results: Mapping[str, colloc.FitResult], best: float, figure: "Figure") -> None:
    axes, floor = figure.subplots(), 1e-7
    for name, result in results.items():
        if result.history:
            evaluations = [step.evaluations for step in result.history]
            reached = np.minimum.accumulate([step.objective for step in result.history])
            excess = np.maximum((reached - best) / (abs(best) or 1.0), floor)
            axes.step(evaluations, excess, where="post", label=name)
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="evaluations",
        ylabel="objective above the best, relative",
    )
    axes.set_title("How each method closes in")
    if axes.lines:
        figure.legend(loc="outside right center")
