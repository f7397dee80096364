"""`Solver`: solve, estimate the error, refine, and verify, until the answer can be trusted."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.spectral.mesh import Mesh
from colloc.transcription import state_bounds
from colloc.transcription.collocation import Collocation
from colloc.transcription.dynamics import replaced_states
from colloc.transcription.newton import solve_defects
from colloc.transcription.planning import MOST_ROUNDS, Iterate, Plan, Planner, Segment, Start
from colloc.transcription.schemes import scheme
from colloc.transcription.settings import Settings
from colloc.transcription.simultaneous import Simultaneous
from colloc.transcription.solution import NEWTON, Round, Solution, combined, verdict
from colloc.transcription.verification import Verification

# An unknown at or near zero is scaled by this share of its natural size.
LEAST_SCALE = 1e-2
# Refinement has met rounding error when this many verifications have not halved the difference.
_PATIENCE = 4
# An NLP on more points takes too much memory to keep those that came before it.
_FEW_POINTS = 1000

_log = logging.getLogger(__name__)
_Replaced = tuple[tuple[int, tuple[int, ...]], ...]


class Solver:
    """Solves the simultaneous NLP of some segments. It keeps its meshes and NLPs, never answers.

    `sizes` are the natural sizes of the unknowns.
    """

    def __init__(self, segments: Sequence[Segment], sizes: Floats, settings: Settings) -> None:
        self._segments, self._natural_sizes, self._settings = segments, sizes, settings
        horizon = max((one.experiment.system.end for one in segments), default=0.0)
        self._planners = [Planner(one, settings, horizon) for one in segments]
        self._built = lru_cache(maxsize=8)(self._build)
        self._plans: dict[tuple[tuple[bool, float], ...], list[Plan]] = {}

    def programme(self, meshes: Sequence[Mesh], states: Sequence[Floats]) -> Simultaneous:
        """The NLP on a mesh for each segment. `states` show which states are the large ones."""
        replaced = (
            tuple(replaced_states(one.experiment.system, own).items())
            for one, own in zip(self._segments, states, strict=True)
        )
        return self._built(tuple(meshes), tuple(replaced))

    @property
    def given_meshes(self) -> list[Mesh]:
        """The user's mesh, cut at the end of each segment."""
        return [planner.given_mesh for planner in self._planners if planner.given_mesh]

    def solve(self, start: Start) -> Solution:
        """The solution near a start. It begins on the meshes that last served such a start."""
        planners, theta = self._planners, start.theta
        kind = tuple((guess.mesh is None, guess.depth) for guess in start.guesses)
        known = None if start.is_warm else self._plans.get(kind)
        # A mesh that was made for this start goes straight to the stricter test.
        suited = bool(known or start.is_warm or not (start.guesses[0].mesh or self.given_meshes))
        current = [
            planner.sampled(known[index], guess.states, theta[planner.columns])
            if known
            else planner.first(guess, theta[planner.columns])
            for index, (planner, guess) in enumerate(zip(planners, start.guesses, strict=True))
        ]
        bounded = [np.full(one.path.values.shape[1], False) for one in current]
        rounds: list[Round] = []
        errors: list[float] = []
        unbounded: list[Round] = []
        while True:
            rounds.append(last := self._round(current, theta, bounded, start.limits))
            current, theta = last.iterates, last.theta
            meshes = ", ".join(str(one.plan.mesh) for one in current)
            _log.debug(
                "Collocation on %s: %s in %d iterations.", meshes, last.status, last.iterations
            )
            if not last.succeeded:
                return self._blame_mesh(unbounded) or self._conclude(rounds, None)
            more, pairs = len(rounds) < MOST_ROUNDS, list(zip(planners, current, strict=True))
            following = [p.after_estimate(one) if more and not suited else None for p, one in pairs]
            if not any(following):
                crossed = [
                    p.crossed(one) & ~own for (p, one), own in zip(pairs, bounded, strict=True)
                ]
                if any(own.any() for own in crossed):
                    bounded = [old | new for old, new in zip(bounded, crossed, strict=True)]
                    unbounded = unbounded or rounds.copy()
                    continue
                checks, following = self._verified(last)
                errors += [max(check._worst for check in checks)] * (
                    not all(c.passed for c in checks)
                )
                if not any(following) or has_stalled(errors):
                    if all(check.passed for check in checks) and not start.is_warm:
                        self._plans[kind] = [one.plan for one in current]
                    return self._conclude(rounds, checks)
                if not (more and all(map(planners[0].affordable, filter(None, following)))):
                    return self._conclude(rounds, checks, capped=True)
            current, suited = (
                [
                    planner.sampled(plan, one.path, one.theta) if plan else one
                    for (planner, one), plan in zip(pairs, following, strict=True)
                ],
                False,
            )

    def _verified(self, last: Round) -> tuple[list[Verification], list[Plan | None]]:
        found = [
            planner.after_verifying(one, bounded)
            for planner, one, bounded in zip(
                self._planners, last.iterates, last.bounded, strict=True
            )
        ]
        return [check for check, _ in found], [plan for _, plan in found]

    def _blame_mesh(self, unbounded: list[Round]) -> Solution | None:
        """If bounds could not be kept on a fixed mesh that is too coarse anyway, say the latter."""
        if not unbounded or self._settings.refine:
            return None
        checks, _ = self._verified(unbounded[-1])
        return None if all(check.passed for check in checks) else self._conclude(unbounded, checks)

    def _build(self, meshes: tuple[Mesh, ...], replaced: tuple[_Replaced, ...]) -> Simultaneous:
        if sum(sum(mesh.points) for mesh in meshes) > _FEW_POINTS:
            self._built.cache_clear()
        collocations = [
            Collocation(one.dynamics, scheme(self._settings.scheme), mesh, dict(own))
            for one, mesh, own in zip(self._segments, meshes, replaced, strict=True)
        ]
        return Simultaneous(self._segments, collocations, len(self._natural_sizes))

    def _round(
        self,
        starts: list[Iterate],
        theta: Floats,
        bounded: list[Mask],
        limits: tuple[Floats, Floats],
    ) -> Round:
        meshes = [one.plan.mesh for one in starts]
        programme = self.programme(meshes, [one.path.values for one in starts])
        sizes = np.maximum(np.abs(theta), LEAST_SCALE * self._natural_sizes)
        options = self._settings.ipopt_options(max(sum(mesh.points) for mesh in meshes))
        run = programme.solve(starts, theta, sizes, programme.bounds(bounded, limits), options)
        theta, iterates = run.w[programme.parameters], []
        for planner, start, path in zip(
            self._planners, starts, programme.paths(run.w), strict=True
        ):
            path.values[0] = planner.system.start(theta[planner.columns])
            iterates.append(planner.measured(start.plan, path, theta[planner.columns]))
        return Round(iterates, theta, bounded, run.status, run.iterations, run.succeeded)

    def _conclude(
        self, rounds: list[Round], checks: list[Verification] | None, *, capped: bool = False
    ) -> Solution:
        last, solutions = rounds[-1], []
        limit = "fixed" if not self._settings.refine else "cap" if capped else "rounding"
        for index, (one, planner) in enumerate(zip(self._segments, self._planners, strict=True)):
            current, check = last.iterates[index], checks and checks[index]
            if check and check.passed:
                path = state_bounds.tidied(planner.system, current.path)
                if path is not current.path:
                    current = planner.measured(current.plan, path, current.theta)
            check = check and replace(check, state=one.experiment.label(check.state))
            solutions.append(
                Solution(
                    *verdict(
                        one.experiment, current, last, last.bounded[index], check or None, limit
                    ),
                    theta=last.theta,
                    trajectories=[current.path],
                    objective=one.cost.value(current.theta, current.seen),
                    mesh=current.plan.mesh,
                    ipopt_status=last.status,
                    iterations=sum(one.iterations for one in rounds),
                    rounds=len(rounds),
                    verification=check or None,
                    is_constrained=bool(last.bounded[index].any()),
                )
            )
        return combined(solutions)


class FixedSolver(Solver):
    """The same loop for one segment whose θ is known, with Newton's method in place of IPOPT.

    It imposes no bound on a state. A solution that crosses one fails, and `is_constrained`.
    """

    def __init__(self, segment: Segment, settings: Settings, horizon: float) -> None:
        super().__init__([], np.empty(0), settings)
        self._segments, self._planners = [segment], [Planner(segment, settings, horizon, True)]

    def _round(
        self,
        starts: list[Iterate],
        theta: Floats,
        bounded: list[Mask],
        limits: tuple[Floats, Floats],
    ) -> Round:
        (start,), (planner,) = starts, self._planners
        segments = self._segments[0].experiment.simulator.integrator.segments
        path = (
            None
            if bounded[0].any()
            else solve_defects(segments, scheme(self._settings.scheme), start)
        )
        found = planner.measured(start.plan, path, start.theta) if path else start
        return Round([found], theta, bounded, NEWTON, 0, path is not None)


def has_stalled(errors: list[float]) -> bool:
    """Whether the last several of these errors, one a round, are no real gain."""
    return len(errors) > _PATIENCE and not min(errors[-_PATIENCE:]) < min(errors[:-_PATIENCE]) / 2
