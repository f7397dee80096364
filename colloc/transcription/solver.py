"""`Solver`: solve, estimate the error, refine, and verify, until the answer can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.printing import to_text
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription import solution as verdicts
from colloc.transcription import state_bounds
from colloc.transcription.collocation import Collocation, Dynamics, replaced_states
from colloc.transcription.estimate import interval_errors
from colloc.transcription.ipopt import Run
from colloc.transcription.magnitudes import USUAL_DEPTH, magnitudes
from colloc.transcription.moving_switches import first_jump, switch_times
from colloc.transcription.objective import Objective
from colloc.transcription.programme import Programme
from colloc.transcription.refinement import USUAL_POINTS, mesh_over, refined
from colloc.transcription.schemes import scheme
from colloc.transcription.settings import Settings
from colloc.transcription.solution import Solution
from colloc.transcription.verification import Verification, Verifier

MOST_ROUNDS = 30
_FIRST_INTERVALS = 3
# Local errors add up along the way, so each interval must do better than the whole.
_LOCAL_SHARE = 1e-2
_ROUNDING = 3e-13
_DEEPEST = 1e-33
# An unknown at or near zero is scaled by this share of its natural size.
LEAST_SCALE = 1e-2


@dataclass(frozen=True)
class Start:
    """Where IPOPT begins: θ, and a function from times to states.

    With no `mesh`, the states solve the equations, and a mesh is fitted to them.
    """

    theta: Floats
    states: Callable[[Floats], Floats]
    mesh: Mesh | None = None


@dataclass(frozen=True)
class _Plan:
    """A mesh, the error that each interval aims for, and how deep a decay is followed."""

    mesh: Mesh
    target: float
    depth: float = USUAL_DEPTH


@dataclass(frozen=True)
class _Round:
    """One IPOPT solution, with the size of each state on each interval."""

    plan: _Plan
    run: Run
    path: Piecewise
    theta: Floats
    sizes: Floats


class Solver:
    """Solves one problem under one set of settings. It keeps its meshes and NLPs, never answers."""

    def __init__(self, dynamics: Dynamics, objective: Objective, sizes: Floats, settings: Settings):
        self._dynamics, self._system, self._objective = dynamics, dynamics.system, objective
        self._natural_sizes, self._settings = sizes, settings
        self._scheme = scheme(settings.scheme)
        self._given_mesh = settings.given_mesh(self._system.end)
        self._built = lru_cache(maxsize=8)(self._build)
        self._plans: dict[bool, _Plan] = {}

    def programme(self, mesh: Mesh, states: Floats) -> Programme:
        """The NLP on a mesh. `states`, a row a time, shows which states are the large ones."""
        replaced = replaced_states(self._system, np.abs(states).mean(axis=0))
        return self._built(mesh, tuple(replaced.items()))

    def solve(self, start: Start, *, reuse: bool = True) -> Solution:
        """The solution near a start. `reuse` begins on the mesh that last served such a start."""
        kind = start.mesh is None
        known = self._plans.get(kind) if reuse else None
        plan = known or self._first_plan(start)
        states, theta = start.states, start.theta
        bounded = np.full(len(self._system.states), False)
        runs: list[Run] = []
        while True:
            current = self._solve_once(plan, states, theta, bounded)
            runs.append(current.run)
            states, theta = current.path, current.theta
            if not current.run.succeeded:
                return self._conclude(current, runs, bounded, None)

            following = self._refined_by_estimate(current) if len(runs) < MOST_ROUNDS else None
            if following is None:
                allowed = self._settings.tolerance * magnitudes(current.path)
                crossed = state_bounds.crossed(self._system, current.path, allowed)
                if (crossed & ~bounded).any():
                    bounded = bounded | crossed
                    continue
                check, following = self._verify(current, bounded)
                if following is None or not self._affordable(following) or len(runs) >= MOST_ROUNDS:
                    if check.passed and reuse:
                        self._plans[kind] = plan
                    return self._conclude(current, runs, bounded, check, capped=bool(following))
            plan = following

    def _build(self, mesh: Mesh, replaced: tuple[tuple[int, tuple[int, ...]], ...]) -> Programme:
        collocation = Collocation(self._dynamics, self._scheme, mesh, dict(replaced))
        return Programme(collocation, self._objective, self._settings.ipopt)

    def _first_plan(self, start: Start) -> _Plan:
        """Fitting the mesh to a trajectory costs far less than finding it through IPOPT."""
        system, target = self._system, max(_LOCAL_SHARE * self._settings.tolerance, _ROUNDING)
        if mesh := self._given_mesh or start.mesh:
            return _Plan(mesh, target)
        times = self._objective.times
        plan = _Plan(
            mesh_over(times, system.breaks, system.end, _FIRST_INTERVALS, USUAL_POINTS), target
        )
        for _ in range(MOST_ROUNDS):
            basis = self._scheme.basis(plan.mesh)
            path = Piecewise(basis, start.states(basis.times))
            errors = interval_errors(self._dynamics, path, start.theta, magnitudes(path))
            # The start is itself only accurate to about this, and noise cannot be refined away.
            goal = max(target / 2, 1e-9)
            if errors.max() <= goal or np.isnan(path.values).any():
                break
            cuts = switch_times(system, path, start.theta)
            finer = replace(plan, mesh=refined(plan.mesh, errors, goal, cuts))
            if not self._affordable(finer):
                break
            plan = finer
        return plan

    def _solve_once(
        self, plan: _Plan, states: Callable[[Floats], Floats], theta: Floats, bounded: Mask
    ) -> _Round:
        basis = self._scheme.basis(plan.mesh)
        values = np.nan_to_num(states(basis.times))
        programme = self.programme(plan.mesh, values)
        collocation = programme.collocation
        node_sizes = self._sizes(Piecewise(basis, values), plan)[collocation.node_intervals]
        theta_sizes = np.maximum(np.abs(theta), LEAST_SCALE * self._natural_sizes)
        run = programme.solve(
            collocation.join(values, theta), collocation.join(node_sizes, theta_sizes), bounded
        )
        path, theta = collocation.split(run.w)
        path.values[0] = self._system.start(theta)
        return _Round(plan, run, path, theta, self._sizes(path, plan))

    def _sizes(self, path: Piecewise, plan: _Plan) -> Floats:
        sizes = magnitudes(path, plan.depth)
        # A state that is a total less the others is known only to the total's rounding error.
        for state, members in replaced_states(
            self._system, np.abs(path.values).mean(axis=0)
        ).items():
            least = sizes[:, members].max() * _ROUNDING / 100 / plan.target
            sizes[:, state] = np.maximum(sizes[:, state], least)
        return sizes

    def _affordable(self, plan: _Plan) -> bool:
        return sum(plan.mesh.points) <= self._settings.max_points

    def _refined(self, current: _Round, plan: _Plan, errors: Floats) -> _Plan:
        cuts = switch_times(self._system, current.path, current.theta)
        return replace(plan, mesh=refined(plan.mesh, errors, plan.target, cuts))

    def _refined_by_estimate(self, current: _Round) -> _Plan | None:
        """A finer plan, if the error estimate asks for one and it is allowed."""
        if not self._settings.refine:
            return None
        errors = interval_errors(self._dynamics, current.path, current.theta, current.sizes)
        if errors.max() <= current.plan.target:
            return None
        finer = self._refined(current, current.plan, errors)
        return finer if finer != current.plan and self._affordable(finer) else None

    def _verify(self, current: _Round, bounded: Mask) -> tuple[Verification, _Plan | None]:
        """The verdict of the independent integration, and a plan that may do better."""
        system, settings, plan, path = self._system, self._settings, current.plan, current.path
        tolerance = settings.tolerance
        verifier = Verifier(system, self._objective, path, current.theta, tolerance, current.sizes)
        if verifier.whole.passed:
            if not (settings.refine and bounded.any()):
                return verifier.whole, None
            peaks = state_bounds.overshoots(system, path, tolerance * magnitudes(path))
            errors = np.isin(np.arange(len(plan.mesh)), path.basis.locate(peaks)).astype(float)
            finer = replace(plan, mesh=refined(plan.mesh, errors, plan.target, peaks))
            return verifier.whole, finer if finer != plan else None

        if not verifier.piecewise.passed:
            if not settings.refine:
                return verifier.whole, None
            if verifier.piecewise.error > tolerance:
                return verifier.whole, self._refined(current, plan, verifier.interval_errors())

        # Each interval is right, so something amplifies their small errors: a state that comes
        # back from below the depth, the length of the way, or dynamics that are unstable.
        deeper = replace(plan, depth=plan.depth * 1e-10)
        if deeper.depth >= _DEEPEST / 2 and settings.refine:
            sizes = self._sizes(path, deeper)
            if (sizes < current.sizes / 100).any():
                return verifier.whole, deeper
        if verifier.piecewise.passed and verifier.integrator_drift() > tolerance:
            return verifier.piecewise, None
        if settings.refine and plan.target > _ROUNDING:
            return verifier.whole, replace(plan, target=max(plan.target / 100, _ROUNDING))
        return verifier.whole, None

    def _conclude(
        self,
        current: _Round,
        runs: list[Run],
        bounded: Mask,
        check: Verification | None,
        *,
        capped: bool = False,
    ) -> Solution:
        system, path, theta, mesh = self._system, current.path, current.theta, current.plan.mesh
        warnings = []
        if check is None:
            held = [system.states[index] for index in np.flatnonzero(bounded)]
            status, message = (
                verdicts.SOLVER_FAILED,
                verdicts.ipopt_failure(current.run.status, held),
            )
        elif jump := first_jump(system, path, theta):
            status = verdicts.INACCURATE
            message = (
                f"The right-hand side jumps where {to_text(jump[0].level)} = 0, at t = {jump[1]:.6g}."
                " That time depends on the estimates and derivatives cannot see it move, so this "
                "may be no optimum. Make the switch gradual, with tanh for example."
            )
        elif check.passed:
            status, message = verdicts.CONVERGED, f"Verified: {verdicts.comparison(check)}."
            allowed = check.tolerance * magnitudes(path)
            warnings = [
                f"The state {state} is held on a bound, which constrains the estimates."
                for state in state_bounds.touched(system, path, bounded, allowed)
            ]
            if check.piecewise:
                warnings.append(
                    "The dynamics amplify small errors, so the trajectory was verified interval "
                    "by interval. One long simulation from the estimates will drift away from it."
                )
            path = state_bounds.clipped(system, path)
        else:
            status = verdicts.MESH_LIMIT if capped else verdicts.INACCURATE
            if capped:
                advice = (
                    f"Refinement stopped at its cap after {len(runs)} rounds, with {mesh}. Raise "
                    "`max_points` or `tolerance`, or look for a singularity in the model."
                )
            elif self._settings.refine:
                advice = "No finer mesh helps. Raise `tolerance`, or try another `scheme`."
            else:
                advice = f"The mesh ({mesh}) is too coarse: add points, or turn `refine` on."
            message = f"IPOPT succeeded, but {verdicts.comparison(check)}. {advice}"
        objective = self._objective.value(theta, path(self._objective.times))
        iterations = sum(run.iterations for run in runs)
        return Solution(
            status, message, theta, path, objective, mesh,
            current.run.status, iterations, len(runs), check, warnings,
        )  # fmt: skip
