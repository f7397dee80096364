"""`Attempts`: one start after another, and the reason if none leads to a solution."""

from dataclasses import dataclass, replace

import numpy as np

from colloc.control.solving.appraisal import Appraisal
from colloc.control.solving.elastic import carried_over, elastic
from colloc.control.solving.equations import Equations
from colloc.control.solving.guessing import guesses
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.programme import COLD, WARY, Kernels
from colloc.control.solving.sizes import measure
from colloc.control.solving.solver import ADRIFT, FAILED, Outcome, Solver
from colloc.control.statement import Statement
from colloc.errors import require_known
from colloc.transcription.ipopt import Run
from colloc.transcription.schemes import CONTROL_SCHEMES
from colloc.transcription.settings import Settings

# A constraint that cannot be met to this share of its size is not met.
_MISSED = 1e-5
# An objective that has fallen by this many times its first size will not stop.
_BOTTOMLESS = 1e6


@dataclass(frozen=True, eq=False)
class Verdict:
    """The last outcome, the start that it came from, and all of IPOPT's runs.

    `closest` is the nearest miss of a problem that is infeasible.
    """

    outcome: Outcome
    start: str
    runs: list[Run]
    closest: Iterate | None = None
    is_unbounded: bool = False


class Attempts:
    """Keeps what was built for a problem, for each set of settings."""

    def __init__(self, statement: Statement) -> None:
        self._kernels = _kernels_of(statement)
        self._solvers: dict[str, Solver] = {}

    def solve(self, settings: Settings) -> Verdict:
        """The first start whose NLPs can be solved decides."""
        require_known("scheme", "scheme", [settings.scheme], CONTROL_SCHEMES)
        solver = self._solvers.setdefault(repr(settings), Solver(self._kernels, settings))
        runs: list[Run] = []
        failures: list[Verdict] = []
        misses: list[tuple[float, Iterate]] = []
        for index, (name, guess) in enumerate(guesses(self._kernels.phases, settings)):
            starts = [(name, guess, WARY if index % 2 else COLD)]
            for start, iterate, way in starts:
                outcome = solver.solve(iterate, way)
                runs += outcome.runs
                verdict = Verdict(outcome, start, runs, is_unbounded=_is_bottomless(outcome))
                if outcome.ending not in (FAILED, ADRIFT):
                    return verdict
                failures.append(verdict)
                if (
                    iterate is guess
                    and index in (0, 2)
                    and (miss := self._closest(guess, settings, runs))
                ):
                    misses.append(miss)
                    if miss[0] < _MISSED:
                        starts.append(("a control that meets the constraints", miss[1], WARY))
            if (
                sum(failure.is_unbounded for failure in failures) > 1
                and misses
                and min(m[0] for m in misses) < _MISSED
            ):
                break
        if misses and (closest := min(misses, key=lambda miss: miss[0]))[0] >= _MISSED:
            return replace(failures[0], closest=closest[1], is_unbounded=False)
        return next((failure for failure in failures if failure.is_unbounded), failures[0])

    def _closest(
        self, guess: Iterate, settings: Settings, runs: list[Run]
    ) -> tuple[float, Iterate] | None:
        """By what share the constraints must be missed, and the solution that does so."""
        statement = elastic(guess, measure(guess))
        kernels = _kernels_of(statement)
        loose = replace(settings, tolerance=1e-4, max_points=min(settings.max_points, 1500))

        def missed_by(found: Appraisal) -> float:
            return float(found.iterate.theta[len(guess.theta) :].max(initial=0))

        def is_clear(found: Appraisal) -> bool:
            doubt = max(found.error, found.overshoot, found.unresolved)
            return doubt < 1e-2 * missed_by(found) or (missed_by(found) < _MISSED and doubt < 1e-2)

        outcome = Solver(kernels, loose).sketch(carried_over(guess, kernels.phases), is_clear)
        runs += outcome.runs
        if outcome.ending in (FAILED, ADRIFT):
            return None
        found = outcome.appraisal.iterate
        missed = missed_by(outcome.appraisal)
        if _MISSED <= missed < outcome.appraisal.error:
            return None
        return missed, carried_over(found, self._kernels.phases)


def _kernels_of(statement: Statement) -> Kernels:
    return Kernels([Equations(stage, statement) for stage in statement.stages])


def _is_bottomless(outcome: Outcome) -> bool:
    with np.errstate(all="ignore"):
        has_sunk = outcome.appraisal.iterate.objective < -_BOTTOMLESS * outcome.first.objective
    return has_sunk or outcome.ending == ADRIFT
