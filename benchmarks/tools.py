"""The tools of the comparison, each as a function from a guess to estimates, and a capped run."""

import importlib.util
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import Case
from benchmarks.rivals.scipy_fits import by_scipy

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
        with _at_most(cap):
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


@contextmanager
def _at_most(seconds: float) -> Iterator[None]:
    """Press Ctrl-C when the time is up, since no tool takes that for a failed trial."""
    pressed = False

    def press(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.raise_signal(signal.SIGINT)

    # A process that was started in the background ignores Ctrl-C.
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    alarm = signal.signal(signal.SIGALRM, press)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    except KeyboardInterrupt:
        if not pressed:
            raise
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, alarm)
        signal.signal(signal.SIGINT, interrupt)
    if pressed:
        raise TimeoutError
