"""`Rounds`: solve, recognise the arcs, refine and verify, until the answer can be trusted.

The first NLPs have inequalities and find out where they bind. The arcs read from such a solution
are then imposed, with free ends, and held against the minimum principle. If they fail it, or lead
nowhere, the rounds go on without arcs on a finer mesh, and read them again.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from colloc.control.solving import repairs, replanning
from colloc.control.solving.appraisal import Appraisal
from colloc.control.solving.handover import handed_over
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.outcome import Ending, Outcome, verified
from colloc.control.solving.plan import Calm, Plan
from colloc.control.solving.programme import WARM, WARY
from colloc.control.solving.replanning import Aims
from colloc.control.solving.sizes import MISJUDGED, Sizes, measure
from colloc.control.solving.solver import Solver
from colloc.transcription.ipopt import Run
from colloc.transcription.planning import LOCAL_SHARE
from colloc.transcription.solver import has_stalled

_MOST_ROUNDS, _MOST_SKETCHES, _MOST_RESCALINGS = 40, 6, 5
_MOST_READINGS, _MOST_PULSES, _MOST_MOVES, _MOST_POLISHES = 5, 3, 8, 3
_ROUNDING = 1e-12
# Arcs cannot be read from a solution whose errors are larger than this.
_LEGIBLE = 3e-2
# Controls that miss this many times the objective are a spike that lives on the scheme's errors.
_SPIKE = 10
_UNFINISHED = {"Maximum_Iterations_Exceeded", "Diverging_Iterates"}

_Next = Iterate | Outcome


class Rounds:
    """One solve from one start. With `is_enough`, a sketch: no arcs, and no verification."""

    def __init__(
        self, solver: Solver, start: Iterate, is_enough: Callable[[Appraisal], bool] | None = None
    ) -> None:
        self._solver, self._settings, self._is_enough = solver, solver.settings, is_enough
        self._tolerance = tolerance = solver.settings.tolerance
        self._aims, self._depth = Aims(LOCAL_SHARE * tolerance, tolerance), 1.0
        self._start, self._first = start, measure(start)
        self._runs: list[Run] = []
        #: The worst fault of each round since the last change of course.
        self._faults: list[float] = []
        self._readings = self._pulses = self._moves = self._polishes = 0
        #: For how many rounds in a row the sizes were wrong, and the controls spiked.
        self._misjudged = self._spiked = 0
        #: The objective before the last refinement, if that is all that has changed.
        self._before = np.inf
        #: Where to go on from if the arcs lead nowhere.
        self._fallback: Iterate | None = None

    def run(self, way: str) -> Outcome:
        """The solution that the start leads to."""
        step = self._round(self._start, self._first, way)
        while isinstance(step, Iterate):
            step = self._round(step, measure(step, self._first, self._depth), WARM)
        return step

    def _round(self, start: Iterate, sizes: Sizes, way: str) -> _Next:
        for one in (WARM, WARY) if way == WARM and not self._fallback else (way,):
            run, iterate, duals = self._solver.solve(start, sizes, one)
            self._runs.append(run)
            measured = measure(iterate, self._first, self._depth)
            progress = abs(iterate.objective - self._before) / measured.objective
            found = Appraisal(iterate, measured, duals, self._tolerance, progress)
            factor = measured.factor_from(sizes)
            # A run that has followed a solution far out needs new sizes more than a new start.
            has_left = run.status in _UNFINISHED and factor > 1e4 and found.error < _LEGIBLE
            if run.succeeded or has_left:
                self._misjudged = 0 if factor < MISJUDGED else self._misjudged + 1
                self._before = np.inf
                return self._after(found)
        return self._fall_back() or self._outcome(Ending.FAILED, found)

    def _after(self, found: Appraisal) -> _Next:
        iterate, plan = found.iterate, found.iterate.plan
        if self._misjudged > _MOST_RESCALINGS:
            return self._outcome(Ending.ADRIFT, found)
        if len(self._runs) >= _MOST_ROUNDS:
            return self._ended(Ending.CAP, found)
        # The penalty that makes steps is only as firm as the sizes were right.
        has_steps = plan.stepped and any(course.equations.linear for course in iterate.courses)
        if self._misjudged and (
            has_steps or not (self._runs[-1].succeeded and self._settings.refine)
        ):
            return iterate
        if plan.calm in (Calm.AT_FIRST, Calm.THROUGHOUT):
            return iterate.on(
                replace(plan, calm=Calm.HALF if plan.calm == Calm.THROUGHOUT else Calm.NO)
            )
        if (sound := repairs.repaired(found)) and self._is_affordable(sound.plan):
            return sound
        if self._is_enough:
            finer = replanning.finer(found, replace(self._aims, polish=False))
            may_go_on = (
                len(self._runs) < _MOST_SKETCHES and finer != plan and self._is_affordable(finer)
            )
            is_done = self._is_enough(found) or not may_go_on
            return self._outcome(Ending.CAP, found) if is_done else iterate.on(finer)
        if not self._settings.refine:
            return self._ended(Ending.FIXED, found)

        self._faults.append(
            max(found.error / LOCAL_SHARE, found.overshoot, found.unresolved, found.drift)
        )
        other = self._with_arcs(found) if plan.structured else self._without_arcs(found)
        return other or self._refined(found)

    def _without_arcs(self, found: Appraisal) -> _Next | None:
        self._spiked = self._spiked + 1 if found.unresolved > _SPIKE else 0
        if self._spiked > 1:
            return self._outcome(Ending.FAILED, found)
        if self._readings == _MOST_READINGS or (found.error > _LEGIBLE and len(self._faults) < 3):
            return None
        # Arcs that have led nowhere are read another way the next time.
        arcs = replanning.structured(found, self._aims, bridged=self._readings % 2 == 1)
        if not (arcs and self._is_affordable(arcs)):
            return None
        self._readings, self._faults, self._moves = self._readings + 1, [], 0
        plain = replanning.finer(found, self._aims)
        self._fallback = found.iterate.on(
            plain if self._is_affordable(plain) else found.iterate.plan
        )
        return handed_over(found.iterate.on(arcs))

    def _with_arcs(self, found: Appraisal) -> Iterate | None:
        self._moves += found.drift > 0
        self._aims = replace(self._aims, track=self._moves <= _MOST_MOVES)
        if has_stalled(self._faults) and self._fallback:
            return self._fall_back()
        if found.mistaken <= max(self._tolerance, 10 * found.error, found.drift * self._aims.track):
            return None
        self._pulses, self._faults = self._pulses + 1, []
        if self._pulses <= _MOST_PULSES and (pulsed := repairs.with_pulses(found, self._tolerance)):
            return pulsed
        plain = replanning.unstructured(found, self._aims)
        return found.iterate.on(plain) if self._is_affordable(plain) else self._fall_back()

    def _refined(self, found: Appraisal) -> _Next:
        iterate, aims, stalled = found.iterate, self._aims, has_stalled(self._faults)
        wanted = needed = replanning.finer(found, aims)
        if aims.polish and wanted != iterate.plan:
            needed = replanning.finer(found, replace(aims, polish=False))
        if wanted != iterate.plan and not stalled:
            if needed == iterate.plan:
                self._polishes, self._faults = self._polishes + 1, []
                self._aims = replace(aims, polish=self._polishes < _MOST_POLISHES)
            for plan in (wanted, needed):
                if plan != iterate.plan and self._is_affordable(plan):
                    self._before = iterate.objective
                    return iterate.on(plan)
            if needed != iterate.plan:
                return self._ended(Ending.CAP, found)
        if self._misjudged:
            return iterate
        outcome = self._ended(Ending.ROUNDING, found)
        if outcome.ending == Ending.VERIFIED or stalled:
            return outcome
        return self._stricter(found) or outcome

    def _stricter(self, found: Appraisal) -> _Next | None:
        """Each interval is right, but something amplifies their errors."""
        self._faults = []
        if deeper := self._deeper(found):
            self._depth = deeper
            return found.iterate
        while self._aims.error > _ROUNDING:
            error = max(self._aims.error / 30, _ROUNDING)
            self._aims = replace(self._aims, error=error, polish=False)
            plan = replanning.finer(found, self._aims)
            if plan != found.iterate.plan:
                return (
                    found.iterate.on(plan)
                    if self._is_affordable(plan)
                    else self._ended(Ending.CAP, found)
                )
        return self._ended(Ending.ROUNDING, found)

    def _deeper(self, found: Appraisal) -> float | None:
        """A lower depth, if a state sinks far enough for that to matter, and comes back."""
        depth = self._depth * 1e-10
        deeper = measure(found.iterate, self._first, depth).phases
        for new, old in zip(deeper, found.sizes.phases, strict=True):
            later = np.maximum.accumulate(new.states[::-1])[::-1]
            if (new.states < np.minimum(old.states, later) / 100).any() and depth > 1e-35:
                return depth
        return None

    def _ended(self, otherwise: Ending, found: Appraisal) -> Outcome:
        """The outcome is verified, or else has this ending."""
        is_tight = self._aims.error < 1e-3 * self._tolerance
        check = verified(found, may_restart=False, is_tight=is_tight)
        if not check.passed and not self._deeper(found):
            check = verified(found, may_restart=True, is_tight=is_tight)
        faults = found.overshoot, found.unresolved, found.mistaken, found.drift**2
        is_settled = self._runs[-1].succeeded and not (self._misjudged or repairs.repaired(found))
        is_sound = check.passed and is_settled and all(fault <= self._tolerance for fault in faults)
        return replace(
            self._outcome(Ending.VERIFIED if is_sound else otherwise, found), check=check
        )

    def _outcome(self, ending: Ending, found: Appraisal) -> Outcome:
        return Outcome(ending, found, self._runs, self._first)

    def _fall_back(self) -> Iterate | None:
        fallback, self._fallback, self._faults = self._fallback, None, []
        self._before = np.inf
        return fallback

    def _is_affordable(self, plan: Plan) -> bool:
        return plan.point_count <= self._settings.max_points
