"""The tools of the comparison, each as a function from a guess to estimates, and a capped run."""

import importlib.util
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Case
from benchmarks.rivals.scipy_fits import by_scipy
from benchmarks.timing import at_most

COLLOC, PYPESTO = "colloc", "pyPESTO"
HAS_PYPESTO = all(map(importlib.util.find_spec, ("pypesto", "amici")))
TOOLS = [COLLOC, "SciPy", "Careful SciPy", *([PYPESTO] if HAS_PYPESTO else [])]


class Run(NamedTuple):
    """One fit. Its objective is worked out anew at its estimates, in one way for every tool."""

    seconds: float
    objective: float
    capped: bool
    #: Whether colloc said "converged".
    converged: bool


def run(tool: str, case: Case, guess: Any, cap: float, models: Path) -> Run:
    """Fit from a guess, or from the file's if it is None, for `cap` seconds at most."""
    fit, estimates, converged, capped = _fit(tool, case, models), None, False, False
    started = time.perf_counter()
    try:
        with at_most(cap):
            estimates, converged = fit(guess)
    except TimeoutError:
        capped = True
    seconds = time.perf_counter() - started
    objective = np.inf if estimates is None else case.by_hand().objective(estimates)
    return Run(seconds, objective, capped, converged)


@cache
def pypesto_fit(case: Case, models: Path) -> Any:
    """The case for pyPESTO. The first call with a folder compiles its model."""
    from benchmarks.rivals.pypesto_fits import PypestoFit

    return PypestoFit(case.by_hand(), models)


def _fit(tool: str, case: Case, models: Path) -> Callable[[Any], tuple[Any, bool]]:
    if tool == COLLOC:
        return partial(_by_colloc, case)
    if tool == PYPESTO:
        ready = pypesto_fit(case, models)
        return lambda guess: (ready.solve(guess), False)
    return partial(_by_scipy, case, tool != "SciPy")


def _by_colloc(case: Case, guess: Any) -> tuple[Any, bool]:
    result = case.for_colloc(guess).solve(raise_on_failure=False)
    return case.vector(result.estimates), result.converged


def _by_scipy(case: Case, careful: bool, guess: Any) -> tuple[Any, bool]:
    try:
        return by_scipy(case.by_hand(), guess, careful=careful).estimates, False
    except ValueError:  # residuals or slopes that are not finite
        return None, False
