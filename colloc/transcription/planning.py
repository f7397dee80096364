"""`Planner`: which mesh to solve on first, and which one next."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.switches import distinct_breaks
from colloc.ode.accuracy import DEEPEST, TRAJECTORY, USUAL_DEPTH
from colloc.ode.experiment import Experiment
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription import state_bounds
from colloc.transcription.cost import Cost
from colloc.transcription.dynamics import Dynamics, replaced_states
from colloc.transcription.estimate import coefficient_errors, interval_errors
from colloc.transcription.magnitudes import magnitudes
from colloc.transcription.moving_switches import switch_times
from colloc.transcription.refinement import MOST_POINTS, mesh_over, refined
from colloc.transcription.schemes import scheme
from colloc.transcription.settings import Settings
from colloc.transcription.verification import Verification, Verifier

MOST_ROUNDS = 30
_FIRST_INTERVALS, _FIRST_POINTS = 4, 11
# Local errors add up along the way, so each interval must do better than the whole.
LOCAL_SHARE = 0.15
_ROUNDING = 3e-13
# An interval's equations are dense, so with many states it is cheaper to split than to add points.
_MANY_STATES, _POINTS_FOR_MANY = 12, 7


class Segment(NamedTuple):
    """An experiment, the kernels of its system, and what is minimised over it."""

    experiment: Experiment
    dynamics: Dynamics
    cost: Cost


@dataclass(frozen=True)
class Guess:
    """A segment's states, as a function of time.

    With no `mesh`, they solve the equations down to `depth`, and a mesh is fitted to them. That
    begins from `breaks`, if any are known between which the states are smooth.
    """

    states: Callable[[Floats], Floats]
    mesh: Mesh | None = None
    depth: float = USUAL_DEPTH
    breaks: Floats | None = None


@dataclass(frozen=True)
class Start:
    """Where a solve begins: θ within its `limits`, and a guess for each segment.

    The meshes of one that `is_warm` have served this problem before. They take the place of those
    that the solver remembers.
    """

    theta: Floats
    guesses: Sequence[Guess]
    limits: tuple[Floats, Floats]
    is_warm: bool = False

    def after(self, theta: Floats, paths: Sequence[Piecewise], name: str) -> "Start":
        """A warm start from a solution under the scheme with this name."""
        guesses = [
            Guess(path, scheme(name).mesh_of(path.basis), guess.depth)
            for path, guess in zip(paths, self.guesses, strict=True)
        ]
        return Start(theta, guesses, self.limits, is_warm=True)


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
    """The policy of refinement for one segment. It solves nothing and remembers nothing.

    The user's mesh runs to the `horizon`, which is the end of the longest segment.
    """

    def __init__(
        self, segment: Segment, settings: Settings, horizon: float, is_theta_known: bool = False
    ) -> None:
        (experiment, self._dynamics, self._objective), self._settings = segment, settings
        self.system, self.columns = experiment.system, experiment.columns
        self._simulator, self._is_theta_known = experiment.simulator, is_theta_known
        self._basis = lru_cache(maxsize=8)(scheme(settings.scheme).basis)
        is_wide = is_theta_known and len(self.system.states) > _MANY_STATES
        self._most_points = _POINTS_FOR_MANY if is_wide else MOST_POINTS
        self.given_mesh = settings.given_mesh(horizon)
        if self.given_mesh and (end := self.system.end) < horizon:
            breaks = [time for time in self.given_mesh.breaks if time < end * (1 - 1e-9)]
            self.given_mesh = Mesh([*breaks, end], self.given_mesh.points[: len(breaks)])

    def first(self, start: Guess, theta: Floats) -> Iterate:
        """The guess on a first mesh. Fitting one to it costs far less than finding it by IPOPT."""
        mesh, tolerance = self.given_mesh or start.mesh, self._settings.tolerance
        plan = Plan(mesh or self._first_mesh(start, theta), LOCAL_SHARE * tolerance, start.depth)
        current = self.sampled(plan, start.states, theta)
        share = self._objective.share(theta, current.seen)
        target = max(min(LOCAL_SHARE, share) * tolerance, _ROUNDING)
        # The start's own error is noise, which cannot be refined away.
        current = replace(
            current, plan=replace(plan, target=max(target, 20 * TRAJECTORY.tolerance))
        )
        for _ in range(0 if mesh else MOST_ROUNDS):
            if (finer := self._estimated(current)) is None:
                break
            current = self.sampled(finer, start.states, theta)
        return replace(current, plan=replace(current.plan, target=target))

    def _first_mesh(self, start: Guess, theta: Floats) -> Mesh:
        system, breaks = self.system, self.system.breaks
        if system.timed_switches.times:
            breaks = np.array(self._simulator.integrator.segments.ends(theta[None], 0, system.end))
            breaks = distinct_breaks(breaks, system.end)
        if start.breaks is None:
            points = min(_FIRST_POINTS, self._most_points)
            return mesh_over(self._objective.times, breaks, system.end, _FIRST_INTERVALS, points)
        inner = distinct_breaks(np.append(start.breaks, breaks), system.end)
        return Mesh([0.0, *inner, system.end], _POINTS_FOR_MANY)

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
        for state, members in replaced_states(self.system, path.values).items():
            least = sizes[:, members].max() * _ROUNDING / 100 / plan.target
            sizes[:, state] = np.maximum(sizes[:, state], least)
        return Iterate(plan, path, theta, sizes, path(self._objective.times))

    def affordable(self, plan: Plan) -> bool:
        """Whether its mesh is within the cap."""
        return sum(plan.mesh.points) <= self._settings.max_points

    def after_estimate(self, current: Iterate) -> Plan | None:
        """A finer plan, if the error estimate asks for one and it is allowed."""
        return self._estimated(current) if self._settings.refine else None

    def crossed(self, current: Iterate) -> Mask:
        """The states that cross their bounds."""
        return state_bounds.crossed(self.system, current.path, self._settings.tolerance)

    def after_verifying(self, current: Iterate, bounded: Mask) -> tuple[Verification, Plan | None]:
        """The verdict of the independent integration, and a plan that may do better."""
        check, plan = self._verified(current, bounded)
        if plan and plan.mesh == current.plan.mesh:
            # A stricter plan keeps its mesh until the estimate has been held against it.
            plan = self.after_estimate(self.measured(plan, current.path, current.theta)) or plan
        return check, plan

    def _verified(self, current: Iterate, bounded: Mask) -> tuple[Verification, Plan | None]:
        plan, tolerance, refine = current.plan, self._settings.tolerance, self._settings.refine
        verifier = Verifier(
            self._simulator, self._objective, current.path, current.theta, tolerance, current.sizes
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
            peaks = state_bounds.overshoots(self.system, path, check.tolerance)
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
        if self._is_theta_known:
            errors = coefficient_errors(current.path, current.plan.mesh.points, current.sizes)
        else:
            errors = interval_errors(self._dynamics, current.path, current.theta, current.sizes)
        if errors.max() <= current.plan.target or not current.path.values.any():
            return None
        finer = self._refined(current, errors)
        return finer if finer != current.plan and self.affordable(finer) else None

    def _refined(self, current: Iterate, errors: Floats) -> Plan:
        plan, cuts = current.plan, switch_times(self.system, current.path, current.theta)
        mesh = refined(plan.mesh, errors, plan.target, cuts, most_points=self._most_points)
        return replace(plan, mesh=mesh)
