"""`Planner`: which mesh to solve on first, and which one next."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription import state_bounds
from colloc.transcription.dynamics import Dynamics, replaced_states
from colloc.transcription.estimate import interval_errors
from colloc.transcription.magnitudes import DEEPEST, USUAL_DEPTH, magnitudes
from colloc.transcription.moving_switches import switch_times
from colloc.transcription.objective import Objective
from colloc.transcription.refinement import mesh_over, refined
from colloc.transcription.schemes import scheme
from colloc.transcription.settings import Settings
from colloc.transcription.verification import Verification, Verifier

MOST_ROUNDS = 30
#: How accurately a start that solves the equations should be integrated.
START_ACCURACY = 1e-9
_FIRST_INTERVALS, _FIRST_POINTS = 4, 11
# Local errors add up along the way, so each interval must do better than the whole.
LOCAL_SHARE = 0.15
_ROUNDING = 3e-13


@dataclass(frozen=True)
class Start:
    """Where IPOPT begins: θ, and a function from times to states.

    With no `mesh`, the states solve the equations down to `depth`, and a mesh is fitted to them.
    `limits` are bounds on θ to use in place of the system's. A `settled` mesh has served this
    problem before, and takes the place of the one that the solver remembers.
    """

    theta: Floats
    states: Callable[[Floats], Floats]
    mesh: Mesh | None = None
    depth: float = USUAL_DEPTH
    limits: tuple[Floats, Floats] | None = None
    settled: bool = False


@dataclass(frozen=True)
class Plan:
    """A mesh, the error that each interval aims for, and how deep a decay is followed."""

    mesh: Mesh
    target: float
    depth: float
    tightened: bool = False


@dataclass(frozen=True)
class Iterate:
    """A trajectory and its θ under a plan, with the size of each state on each interval."""

    plan: Plan
    path: Piecewise
    theta: Floats
    sizes: Floats
    #: The states at the objective's times.
    seen: Floats


class Planner:
    """The policy of refinement. It solves nothing and remembers nothing."""

    def __init__(self, dynamics: Dynamics, objective: Objective, settings: Settings) -> None:
        self._dynamics, self._system = dynamics, dynamics.system
        self._objective, self._settings = objective, settings
        self._basis = lru_cache(maxsize=8)(scheme(settings.scheme).basis)
        self.given_mesh = settings.given_mesh(self._system.end)

    def first(self, start: Start) -> Iterate:
        """The start on a first mesh. Fitting one to it costs far less than finding it by IPOPT."""
        system, times, tolerance = self._system, self._objective.times, self._settings.tolerance
        mesh = self.given_mesh or start.mesh
        plan = Plan(
            mesh or mesh_over(times, system.breaks, system.end, _FIRST_INTERVALS, _FIRST_POINTS),
            LOCAL_SHARE * tolerance,
            start.depth,
        )
        current = self.sampled(plan, start.states, start.theta)
        share = self._objective.share(start.theta, current.seen)
        target = max(min(LOCAL_SHARE, share) * tolerance, _ROUNDING)
        # The start's own error is noise, which cannot be refined away.
        current = replace(current, plan=replace(plan, target=max(target, 20 * START_ACCURACY)))
        for _ in range(0 if mesh else MOST_ROUNDS):
            if (finer := self._estimated(current)) is None:
                break
            current = self.sampled(finer, start.states, start.theta)
        return replace(current, plan=replace(current.plan, target=target))

    def sampled(self, plan: Plan, states: Callable[[Floats], Floats], theta: Floats) -> Iterate:
        """A trajectory at the nodes of a plan's mesh."""
        basis = self._basis(plan.mesh)
        values = states(basis.times)
        return self.measured(
            plan, Piecewise(basis, np.where(np.isfinite(values), values, 0.0)), theta
        )

    def measured(self, plan: Plan, path: Piecewise, theta: Floats) -> Iterate:
        """A trajectory with the sizes that its errors are relative to."""
        sizes = magnitudes(path, plan.depth)
        # A state that is a total less the others is known only to the total's rounding error.
        for state, members in replaced_states(self._system, path.values).items():
            least = sizes[:, members].max() * _ROUNDING / 100 / plan.target
            sizes[:, state] = np.maximum(sizes[:, state], least)
        return Iterate(plan, path, theta, sizes, path(self._objective.times))

    def affordable(self, plan: Plan) -> bool:
        """Whether its mesh is within the cap."""
        return sum(plan.mesh.points) <= self._settings.max_points

    def after_estimate(self, current: Iterate) -> Plan | None:
        """A finer plan, if the error estimate asks for one and it is allowed."""
        return self._estimated(current) if self._settings.refine else None

    def after_verifying(self, current: Iterate, bounded: Mask) -> tuple[Verification, Plan | None]:
        """The verdict of the independent integration, and a plan that may do better."""
        plan, tolerance, refine = current.plan, self._settings.tolerance, self._settings.refine
        verifier = Verifier(
            self._system, self._objective, current.path, current.theta, tolerance, current.sizes
        )
        whole = verifier.whole
        if whole.passed:
            return whole, self._polished(current, whole, bounded) if refine else None
        # The estimate is far cheaper than an integration of each interval, so it is asked first.
        if finer := self.after_estimate(current):
            return whole, finer
        if verifier.piecewise.error > tolerance:
            return whole, self._refined(current, verifier.interval_errors()) if refine else None

        # Each interval is right, so something amplifies their small errors: a state that comes
        # back from below the depth, the length of the way, or dynamics that are unstable.
        if refine and plan.depth > 2 * DEEPEST:
            deeper = replace(plan, depth=max(plan.depth * 1e-10, DEEPEST))
            if (
                self.measured(deeper, current.path, current.theta).sizes < current.sizes / 100
            ).any():
                return whole, deeper
        if verifier.piecewise.passed and verifier.integrator_drift() > tolerance:
            return verifier.piecewise, None
        return whole, self._tightened(plan, 100) if refine else None

    def _polished(self, current: Iterate, check: Verification, bounded: Mask) -> Plan | None:
        """What is still worth doing for a solution that has passed."""
        plan, path = current.plan, current.path
        if bounded.any():
            peaks = state_bounds.overshoots(self._system, path, check.tolerance)
            if len(peaks):
                failing = np.isin(np.arange(len(plan.mesh)), path.basis.locate(peaks))
                mesh = refined(plan.mesh, failing.astype(float), plan.target, peaks)
                return replace(plan, mesh=mesh) if mesh != plan.mesh else None
        # The smaller the objective, the more a given error in the states spoils it.
        share = self._objective.share(current.theta, current.seen)
        if not plan.tightened and check.objective_error > share * check.tolerance:
            return self._tightened(plan, 30)
        return None

    def _tightened(self, plan: Plan, factor: float) -> Plan | None:
        target = max(plan.target / factor, _ROUNDING)
        return replace(plan, target=target, tightened=True) if target < plan.target else None

    def _estimated(self, current: Iterate) -> Plan | None:
        errors = interval_errors(self._dynamics, current.path, current.theta, current.sizes)
        if errors.max() <= current.plan.target or not current.path.values.any():
            return None
        finer = self._refined(current, errors)
        return finer if finer != current.plan and self.affordable(finer) else None

    def _refined(self, current: Iterate, errors: Floats) -> Plan:
        plan, cuts = current.plan, switch_times(self._system, current.path, current.theta)
        return replace(plan, mesh=refined(plan.mesh, errors, plan.target, cuts))
