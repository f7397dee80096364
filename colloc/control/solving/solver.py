"""`Solver`: solve, recognise the arcs, refine and verify, until the answer can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from colloc.control.solving import repairs, replanning
from colloc.control.solving.appraisal import Appraisal
from colloc.control.solving.handover import handed_over
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.plan import Plan
from colloc.control.solving.programme import COLD, WARM, WARY, Kernels, Programme
from colloc.control.solving.replanning import Aims
from colloc.control.solving.sizes import MISJUDGED, Sizes, measure
from colloc.transcription.ipopt import Run
from colloc.transcription.schemes import CONTROL_SCHEMES
from colloc.transcription.settings import Settings
from colloc.transcription.verification import Verification

#: How a solve ended: verified, at a fixed mesh, at the cap, at rounding error, in IPOPT, or adrift.
VERIFIED, FIXED, CAP, ROUNDING, FAILED, ADRIFT = (
    "verified",
    "fixed",
    "cap",
    "rounding",
    "failed",
    "adrift",
)
_MOST_ROUNDS, _MOST_READINGS, _MOST_POLISHES, _MOST_RESCALINGS = 40, 5, 3, 5
_MOST_SKETCHES = 6
_LOCAL_SHARE, _ROUNDING = 0.15, 1e-12
# Arcs cannot be read from a solution whose errors are larger than this.
_LEGIBLE = 3e-2
_PATIENCE, _MOST_PULSES, _MOST_MOVES = 4, 3, 8
_UNFINISHED = {"Maximum_Iterations_Exceeded", "Diverging_Iterates"}


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a solve ended, and why. `first` has the sizes of its guess."""

    ending: str
    appraisal: Appraisal
    runs: list[Run]
    first: Sizes
    check: Verification | None = None


class Solver:
    """Solves one problem under one set of settings. It keeps its NLPs, never answers."""

    def __init__(self, kernels: Kernels, settings: Settings) -> None:
        self.settings, self._kernels = settings, kernels
        self._built = lru_cache(maxsize=12)(self._build)

    def solve(self, start: Iterate, way: str = COLD) -> Outcome:
        """The solution that this start leads to."""
        return _Rounds(self, start).run(way)

    def solve_once(
        self, start: Iterate, sizes: Sizes, way: str, first: Sizes, depth: float, before: float
    ) -> tuple[Run, Appraisal]:
        """One NLP. `before` is the objective on the last mesh with these arcs, or inf."""
        # Rounded, so that sizes which differ a little share an NLP.
        prices = tuple(
            tuple(np.exp2(np.round(np.log2(sizes.objective / own.controls**2))).tolist())
            if equations.linear or start.plan.calm
            else ()
            for equations, own in zip(self._kernels.phases, sizes.phases, strict=True)
        )
        run, found, duals = self._built(start.plan, prices).solve(
            start, sizes, way, self.settings.ipopt
        )
        with np.errstate(all="ignore"):
            measured = measure(found, first, depth)
        progress = abs(found.objective - before) / measured.objective
        return run, Appraisal(found, measured, duals, self.settings.tolerance, progress)

    def sketch(self, start: Iterate, is_enough: Callable[[Appraisal], bool]) -> Outcome:
        """A solution that is refined until it is enough, with no arcs and no verification."""
        return _Rounds(self, start, is_enough).run(WARY)

    def _build(self, plan: Plan, prices: tuple[tuple[float, ...], ...]) -> Programme:
        return Programme(self._kernels, plan, CONTROL_SCHEMES[self.settings.scheme], prices)


class _Rounds:
    """One solve from one start."""

    def __init__(
        self, solver: Solver, start: Iterate, is_enough: Callable[[Appraisal], bool] | None = None
    ) -> None:
        self._is_enough = is_enough
        self._solver, self._settings = solver, solver.settings
        tolerance = self._settings.tolerance
        self._aims, self._depth = Aims(_LOCAL_SHARE * tolerance, tolerance, True, True), 1.0
        self._start, self._first = start, measure(start)
        self._runs: list[Run] = []
        self._faults: list[float] = []
        self._readings = self._polishes = self._pulses = self._moves = 0
        self._before = np.inf
        #: For how many rounds in a row the solution was not of the size that it was scaled by.
        self._misjudged = 0
        #: Where to go on from if the arcs that were read turn out wrong.
        self._fallback: Iterate | None = None
        #: A verified solution that is only being polished.
        self._safe: Outcome | None = None

    def run(self, way: str) -> Outcome:
        current, sizes = self._start, self._first
        while True:
            found = self._solved(current, sizes, way)
            if isinstance(found, Outcome):
                if self._safe or not (current.plan.structured and self._fallback):
                    return self._safe or found
                following: Iterate | Outcome = self._fall_back()
            else:
                following = self._next(found)
            if isinstance(following, Outcome):
                return following if following.ending == VERIFIED else self._safe or following
            current, way = following, WARM
            sizes = measure(current, self._first, self._depth)

    def _solved(self, current: Iterate, sizes: Sizes, way: str) -> Appraisal | Outcome:
        """The NLP's solution, or else the outcome of its failure."""
        for one in (way, *[WARY] * (way == WARM and not current.plan.structured)):
            run, found = self._solver.solve_once(
                current, sizes, one, self._first, self._depth, self._before
            )
            self._runs.append(run)
            # A run that has followed a solution far out needs new sizes more than a new start.
            has_left = (
                not run.succeeded
                and run.status in _UNFINISHED
                and found.sizes.factor_from(sizes) > 1e4
            )
            if run.succeeded or (has_left and found.error < _LEGIBLE):
                is_misjudged = not found.sizes.factor_from(sizes) < MISJUDGED
                self._misjudged = (self._misjudged + 1) * is_misjudged
                return self._outcome(ADRIFT, found) if self._misjudged > _MOST_RESCALINGS else found
        return self._outcome(FAILED, found)

    def _next(self, found: Appraisal) -> Iterate | Outcome:
        iterate, tolerance = found.iterate, self._settings.tolerance
        if len(self._runs) >= _MOST_ROUNDS:
            return self._ended(CAP, found)
        self._before = np.inf
        if not self._runs[-1].succeeded or (self._misjudged and self._is_stepped(iterate)):
            return iterate
        if iterate.plan.calm:
            return iterate.on(replace(iterate.plan, calm=False))
        if (sound := repairs.repaired(found)) and self._affordable(sound.plan):
            return sound
        if self._is_enough:
            plan = replanning.finer(found, replace(self._aims, polish=False))
            goes_on = (
                len(self._runs) < _MOST_SKETCHES and plan != iterate.plan and self._affordable(plan)
            )
            return (
                iterate.on(plan)
                if goes_on and not self._is_enough(found)
                else self._outcome(CAP, found)
            )
        if not self._settings.refine:
            return iterate if self._misjudged else self._ended(FIXED, found)

        fault = max(found.error / _LOCAL_SHARE, found.overshoot, found.unresolved, found.drift)
        self._faults.append(fault / self._aims.error * _LOCAL_SHARE)
        if iterate.plan.structured:
            self._moves += found.drift > 0
            self._aims = replace(self._aims, track=self._moves <= _MOST_MOVES)
            if found.mistaken > max(
                tolerance, 10 * found.error, found.drift * self._aims.track
            ) or (self._stalled and self._fallback):
                self._faults.clear()
                if self._stalled and self._fallback:
                    return self._fall_back()
                self._pulses += 1
                pulsed = self._pulses <= _MOST_PULSES and repairs.with_pulses(found, tolerance)
                return pulsed or iterate.on(replanning.unstructured(found, self._aims))
        elif self._readings < _MOST_READINGS and (found.error < _LEGIBLE or len(self._faults) > 2):
            base = replanning.finer(found, self._aims, to_arcs=True)
            if (arcs := replanning.structured(found, base)) and self._affordable(arcs):
                self._readings, self._faults, self._moves = self._readings + 1, [], 0
                plain = replanning.finer(found, self._aims)
                self._fallback = iterate.on(plain if self._affordable(plain) else iterate.plan)
                return handed_over(iterate.on(arcs))
        return self._refined(found)

    def _refined(self, found: Appraisal) -> Iterate | Outcome:
        iterate, aims = found.iterate, self._aims
        self._before = iterate.objective
        needed = replanning.finer(found, replace(aims, polish=False))
        if needed != iterate.plan and not self._stalled:
            wanted = replanning.finer(found, aims)
            for plan in (wanted, needed):
                if self._affordable(plan):
                    return iterate.on(plan)
            return self._ended(CAP, found)
        wanted = replanning.finer(found, aims)
        if (
            wanted != iterate.plan
            and self._polishes < _MOST_POLISHES
            and self._affordable(wanted)
            and not self._stalled
        ):
            self._polishes, self._faults = self._polishes + 1, []
            self._aims = replace(aims, polish=self._polishes < _MOST_POLISHES)
            return iterate.on(wanted)
        self._before = np.inf
        if self._misjudged:
            return iterate
        outcome = self._ended(ROUNDING, found)
        if outcome.ending == VERIFIED or self._stalled or aims.error <= _ROUNDING:
            return outcome
        return self._stricter(found) or outcome

    def _stricter(self, found: Appraisal) -> Iterate | None:
        """Each interval is right, but something amplifies their errors."""
        self._faults = []
        if deeper := self._deeper(found):
            self._depth = deeper
            return found.iterate
        while self._aims.error > _ROUNDING:
            self._aims = replace(
                self._aims, error=max(self._aims.error / 30, _ROUNDING), polish=False
            )
            plan = replanning.finer(found, self._aims)
            if plan != found.iterate.plan:
                return found.iterate.on(plan) if self._affordable(plan) else None
        return None

    def _deeper(self, found: Appraisal) -> float | None:
        """A lower depth, if a state sinks far enough for that to matter, and may come back."""
        depth = self._depth * 1e-10
        pairs = zip(
            measure(found.iterate, self._first, depth).phases, found.sizes.phases, strict=True
        )
        matters = any((new.states < old.states / 100).any() for new, old in pairs)
        return depth if matters and depth > 1e-35 else None

    def _ended(self, otherwise: str, found: Appraisal) -> Outcome:
        """The verdict: VERIFIED, or else this ending."""
        checks, tolerance = [], self._settings.tolerance
        for phase in found.phases:
            check = phase.verifier.whole
            if not check.passed and phase.verifier.piecewise.passed and not self._deeper(found):
                amplified = (
                    check.error > 1e3 * phase.verifier.piecewise.error
                    and self._aims.error < 1e-3 * tolerance
                )
                if amplified or phase.verifier.integrator_drift() > tolerance:
                    check = phase.verifier.piecewise
            checks.append(phase.in_real_time(check))
        worst = replace(
            max(checks, key=lambda one: one.worst), piecewise=any(one.piecewise for one in checks)
        )
        is_sound = max(found.overshoot, found.unresolved, found.mistaken) <= tolerance
        is_sound &= self._runs[-1].succeeded and not (self._misjudged or repairs.repaired(found))
        return self._outcome(VERIFIED if worst.passed and is_sound else otherwise, found, worst)

    def _outcome(self, ending: str, found: Appraisal, check: Verification | None = None) -> Outcome:
        return Outcome(ending, found, self._runs, self._first, check)

    def _fall_back(self) -> Iterate:
        assert self._fallback is not None
        fallback, self._fallback, self._faults = self._fallback, None, []
        return fallback

    def _is_stepped(self, iterate: Iterate) -> bool:
        """The penalty that makes the steps is only as firm as the sizes were right."""
        return iterate.plan.stepped and any(course.equations.linear for course in iterate.courses)

    def _affordable(self, plan: Plan) -> bool:
        return plan.point_count <= self._settings.max_points

    @property
    def _stalled(self) -> bool:
        faults = self._faults
        return (
            len(faults) > _PATIENCE and not min(faults[-_PATIENCE:]) < min(faults[:-_PATIENCE]) / 2
        )
