"""`Attempts`: one start after another, and the reason if none leads to a solution."""

from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from colloc.control.solving.appraisal import Appraisal
from colloc.control.solving.elastic import carried_over, elastic
from colloc.control.solving.equations import Equations
from colloc.control.solving.guessing import guesses, random_guesses
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.outcome import Ending, Outcome
from colloc.control.solving.programme import COLD, WARY, Kernels
from colloc.control.solving.rounds import Rounds
from colloc.control.solving.sizes import measure
from colloc.control.solving.solver import Solver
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
    """The best outcome, the start that it came from, and all of IPOPT's runs.

    `closest` is the nearest miss of a problem that is infeasible. `optima` has the objective of
    each start that was verified.
    """

    outcome: Outcome
    start: str
    runs: list[Run]
    closest: Iterate | None = None
    is_unbounded: bool = False
    optima: list[float] = field(default_factory=list)


class Attempts:
    """Keeps what was built for a problem, for each set of settings."""

    def __init__(self, statement: Statement) -> None:
        self._kernels = _kernels_of(statement)
        self._solvers: dict[str, Solver] = {}

    # Guesses and failed runs overflow. What is not finite fails every test that follows.
    @np.errstate(all="ignore")
    def solve(self, settings: Settings, starts: int, seed: int) -> Verdict:
        """The ordinary solve, or a better one from a further, random start."""
        require_known("scheme", "scheme", [settings.scheme], CONTROL_SCHEMES)
        solver = self._solvers.setdefault(repr(settings), Solver(self._kernels, settings))
        verdicts = [first := self._ordinary(solver)]
        for guess in islice(random_guesses(self._kernels.phases, settings, seed), starts - 1):
            outcome = Rounds(solver, guess).run(COLD)
            first.runs.extend(outcome.runs)
            verdicts.append(Verdict(outcome, "a random start", first.runs))
        sound = [one for one in verdicts if one.outcome.ending == Ending.VERIFIED]
        if not sound or first.is_unbounded:
            return first
        optima = [one.outcome.appraisal.iterate.objective for one in sound]
        slack = settings.tolerance * sound[0].outcome.appraisal.sizes.objective
        best = next(
            one for one, value in zip(sound, optima, strict=True) if value <= min(optima) + slack
        )
        return replace(best, optima=optima)

    def _ordinary(self, solver: Solver) -> Verdict:
        """The first start whose NLPs can be solved decides."""
        runs: list[Run] = []
        failures: list[Verdict] = []
        misses: list[tuple[float, Iterate]] = []
        for index, (name, guess) in enumerate(guesses(self._kernels.phases, solver.settings)):
            starts = [(name, guess, WARY if index % 2 else COLD)]
            for start, iterate, way in starts:
                outcome = Rounds(solver, iterate).run(way)
                runs += outcome.runs
                if outcome.is_solved:
                    return Verdict(outcome, start, runs)
                failures.append(Verdict(outcome, start, runs, is_unbounded=_is_bottomless(outcome)))
                is_due = index == 0 or (index == 2 and not _is_feasible(misses))
                if (
                    is_due
                    and iterate is guess
                    and (miss := self._closest(guess, solver.settings, runs))
                ):
                    misses.append(miss)
                    if _is_feasible(misses) and solver.settings.refine:
                        starts.append(("a control that meets the constraints", miss[1], WARY))
            if sum(failure.is_unbounded for failure in failures) > 1 and _is_feasible(misses):
                break
        if misses and not _is_feasible(misses):
            closest = min(misses, key=lambda miss: miss[0])[1]
            return replace(failures[0], closest=closest, is_unbounded=False)
        return next((failure for failure in failures if failure.is_unbounded), failures[0])

    def _closest(
        self, guess: Iterate, settings: Settings, runs: list[Run]
    ) -> tuple[float, Iterate] | None:
        """By what share the constraints must be missed, and the solution that does so."""
        kernels = _kernels_of(elastic(guess, measure(guess)))
        loose = replace(
            settings, tolerance=1e-5, refine=True, max_points=max(1500, guess.plan.point_count)
        )

        def missed_by(found: Appraisal) -> float:
            return float(found.iterate.theta[len(guess.theta) :].max(initial=0))

        def is_clear(found: Appraisal) -> bool:
            doubt = max(found.error, found.overshoot, found.unresolved)
            return doubt < 1e-2 * (missed_by(found) if missed_by(found) >= _MISSED else 1)

        start = carried_over(guess, kernels.phases)
        outcome = Rounds(Solver(kernels, loose), start, is_clear).run(WARY)
        runs += outcome.runs
        found = outcome.appraisal
        if not outcome.is_solved or _MISSED <= missed_by(found) < found.error:
            return None
        return missed_by(found), carried_over(found.iterate, self._kernels.phases)


def _kernels_of(statement: Statement) -> Kernels:
    return Kernels([Equations(stage, statement) for stage in statement.stages])


def _is_feasible(misses: list[tuple[float, Iterate]]) -> bool:
    return any(missed < _MISSED for missed, _ in misses)


def _is_bottomless(outcome: Outcome) -> bool:
    has_sunk = outcome.appraisal.iterate.objective < -_BOTTOMLESS * outcome.first.objective
    return has_sunk or outcome.ending == Ending.ADRIFT
