"""`Solver`: solve, estimate the error, refine, and verify, until the answer can be trusted."""

from functools import lru_cache

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.spectral.mesh import Mesh
from colloc.transcription import state_bounds
from colloc.transcription.collocation import Collocation
from colloc.transcription.dynamics import Dynamics, replaced_states
from colloc.transcription.ipopt import Run
from colloc.transcription.objective import Objective
from colloc.transcription.planning import MOST_ROUNDS, Iterate, Plan, Planner, Start
from colloc.transcription.programme import Programme
from colloc.transcription.schemes import scheme
from colloc.transcription.settings import Settings
from colloc.transcription.solution import Solution, verdict
from colloc.transcription.verification import Verification

# An unknown at or near zero is scaled by this share of its natural size.
LEAST_SCALE = 1e-2
# Refinement has met rounding error when this many verifications have not halved the difference.
_PATIENCE = 4
# An NLP on more points takes too much memory to keep those that came before it.
_FEW_POINTS = 1000


class Solver:
    """Solves one problem under one set of settings. It keeps its meshes and NLPs, never answers."""

    def __init__(self, dynamics: Dynamics, objective: Objective, sizes: Floats, settings: Settings):
        self._dynamics, self._system, self._objective = dynamics, dynamics.system, objective
        self._natural_sizes, self._settings = sizes, settings
        self._planner = Planner(dynamics, objective, settings)
        self._built = lru_cache(maxsize=8)(self._build)
        self._plans: dict[tuple[bool, float], Plan] = {}

    def programme(self, mesh: Mesh, states: Floats) -> Programme:
        """The NLP on a mesh. `states`, a row a time, shows which states are the large ones."""
        return self._built(mesh, tuple(replaced_states(self._system, states).items()))

    def solve(self, start: Start) -> Solution:
        """The solution near a start. It begins on the mesh that last served such a start."""
        planner, kind = self._planner, (start.mesh is None, start.depth)
        known = None if start.settled else self._plans.get(kind)
        # A mesh that was made for this start goes straight to the stricter test.
        suited = bool(known or start.settled or not (start.mesh or planner.given_mesh))
        current = (
            planner.sampled(known, start.states, start.theta) if known else planner.first(start)
        )
        bounded = np.full(len(self._system.states), False)
        runs: list[Run] = []
        checks: list[Verification] = []
        unbounded: tuple[Iterate, list[Run]] | None = None
        while True:
            run, current = self._solve_once(current, bounded, start.limits)
            runs.append(run)
            if not run.succeeded:
                return self._blame_mesh(unbounded) or self._conclude(current, runs, bounded, None)
            more = len(runs) < MOST_ROUNDS
            following = planner.after_estimate(current) if more and not suited else None
            if following is None:
                if (crossed := self._crossed(current) & ~bounded).any():
                    bounded, unbounded = bounded | crossed, unbounded or (current, runs.copy())
                    continue
                check, following = planner.after_verifying(current, bounded)
                checks.append(check)
                if following is None or has_stalled([c._worst for c in checks if not c.passed]):
                    if check.passed and not start.settled:
                        self._plans[kind] = current.plan
                    return self._conclude(current, runs, bounded, check)
                following = self._with_estimate(current, following)
                if not (more and planner.affordable(following)):
                    return self._conclude(current, runs, bounded, check, capped=True)
            current, suited = planner.sampled(following, current.path, current.theta), False

    def _blame_mesh(self, unbounded: tuple[Iterate, list[Run]] | None) -> Solution | None:
        """If bounds could not be kept on a fixed mesh that is too coarse anyway, say the latter."""
        if unbounded is None or self._settings.refine:
            return None
        unbound = np.full(len(self._system.states), False)
        check, _ = self._planner.after_verifying(unbounded[0], unbound)
        return None if check.passed else self._conclude(*unbounded, unbound, check)

    def _with_estimate(self, current: Iterate, plan: Plan) -> Plan:
        """A stricter plan keeps its mesh until the estimate has been held against it."""
        if plan.mesh != current.plan.mesh:
            return plan
        stricter = self._planner.measured(plan, current.path, current.theta)
        return self._planner.after_estimate(stricter) or plan

    def _build(self, mesh: Mesh, replaced: tuple[tuple[int, tuple[int, ...]], ...]) -> Programme:
        if sum(mesh.points) > _FEW_POINTS:
            self._built.cache_clear()
        collocation = Collocation(
            self._dynamics, scheme(self._settings.scheme), mesh, dict(replaced)
        )
        return Programme(
            collocation, self._objective, self._settings.ipopt_options(sum(mesh.points))
        )

    def _solve_once(
        self, start: Iterate, bounded: Mask, limits: tuple[Floats, Floats] | None
    ) -> tuple[Run, Iterate]:
        programme = self.programme(start.plan.mesh, start.path.values)
        collocation = programme.collocation
        theta_sizes = np.maximum(np.abs(start.theta), LEAST_SCALE * self._natural_sizes)
        run = programme.solve(
            collocation.join(start.path.values, start.theta),
            collocation.join(start.sizes[collocation.node_intervals], theta_sizes),
            self._objective.scale(start.theta, start.seen),
            *programme.bounds(bounded, limits),
        )
        path, theta = collocation.split(run.w)
        path.values[0] = self._system.start(theta)
        return run, self._planner.measured(start.plan, path, theta)

    def _crossed(self, current: Iterate) -> Mask:
        return state_bounds.crossed(self._system, current.path, self._settings.tolerance)

    def _conclude(
        self,
        current: Iterate,
        runs: list[Run],
        bounded: Mask,
        check: Verification | None,
        *,
        capped: bool = False,
    ) -> Solution:
        if check and check.passed:
            path = state_bounds.tidied(self._system, current.path)
            if path is not current.path:
                current = self._planner.measured(current.plan, path, current.theta)
        limit = "fixed" if not self._settings.refine else "cap" if capped else "rounding"
        return Solution(
            *verdict(self._system, current, runs[-1], bounded, check, limit),
            theta=current.theta,
            trajectory=current.path,
            objective=self._objective.value(current.theta, current.seen),
            mesh=current.plan.mesh,
            ipopt_status=runs[-1].status,
            iterations=sum(run.iterations for run in runs),
            rounds=len(runs),
            verification=check,
        )


def has_stalled(errors: list[float]) -> bool:
    """Whether the last several of these errors, one a round, are no real gain."""
    return len(errors) > _PATIENCE and not min(errors[-_PATIENCE:]) < min(errors[:-_PATIENCE]) / 2
