"""`LocalSolver`: from one start to a verdict, by the simultaneous NLP or by the reduced problem.

The simultaneous NLP has the states at every node as variables beside θ. That keeps unstable
dynamics near the data and imposes bounds on states, but its cost grows with the cube of the states.
The reduced problem eliminates them by integration and descends on θ alone, after which each
experiment is collocated and verified by itself.

Biegler, Nonlinear Programming (2010), chapters 9 and 10.
"""

import logging
from dataclasses import replace

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.attempt import ADVICE, REDUCED, SIMULTANEOUS, Attempt
from colloc.fitting.descent import Descender
from colloc.fitting.trajectories import start_at
from colloc.objective.objective import Objective
from colloc.objective.point import Point
from colloc.ode.accuracy import DESCENT
from colloc.ode.steady_state import UNSETTLED
from colloc.optimize.transform import Transform
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.planning import Planner, Segment, Start
from colloc.transcription.settings import Settings
from colloc.transcription.solution import (
    CONVERGED,
    INACCURATE,
    NEWTON,
    SOLVER_FAILED,
    Solution,
    combined,
)
from colloc.transcription.solver import FixedSolver, Solver

NO_STEADY_STATE = "no_steady_state"

# In widths of the noise. The last leaves the objective at most this much too high for each corner.
_ROUNDINGS = tuple(10 ** (-half / 2) for half in range(2, 11))
# The search over the times of switches: its first and last step, and its solves for each time.
_FIRST_STEP, _LAST_STEP, _MOST_SOLVES = 0.02, 1e-6, 100

_log = logging.getLogger(__name__)


class LocalSolver:
    """The functions, meshes and NLPs of one objective, kept from solve to solve."""

    def __init__(self, objective: Objective) -> None:
        self.objective, self.descender = objective, Descender(objective)
        self.segments = [
            Segment(one.experiment, Dynamics(one.system), one) for one in objective.misfits
        ]
        self._solvers: dict[str, Solver] = {}

    def solver(self, settings: Settings) -> Solver:
        """The solver of the simultaneous NLP for these settings."""
        if (key := repr(settings)) not in self._solvers:
            self._solvers[key] = Solver(self.segments, self.objective.sizes.near_zero, settings)
        return self._solvers[key]

    def solve(self, start: Start, settings: Settings, near: Point | None = None) -> Attempt:
        """The solution near one start. `near` is a point whose meshes may serve."""
        objective = self.objective
        if any(one.has_corners for one in objective.misfits):
            return self._with_corners(start, settings)
        systems = [one.system for one in objective.misfits]
        # No NLP holds a steady state, or a switch that passes data times as it moves.
        if any(one.equilibrations or one.timed_switches.times for one in systems):
            return self.reduced(start, settings, near)
        if objective.is_large and not settings.asks_for_nlp and _is_integrated(start):
            return self.reduced(start, settings, near)
        return self._simultaneous(start, settings)

    def reduced(
        self, start: Start, settings: Settings, near: Point | None = None, *, may_turn: bool = True
    ) -> Attempt:
        """Descend on θ alone. If it `may_turn`, the NLP takes over where a state meets a bound."""
        objective = self.objective
        descent, is_stationary = self.descender.finish(start.theta, self._within(start), near)
        point = descent.point
        if point.failure:
            status = NO_STEADY_STATE if UNSETTLED in point.failure else SOLVER_FAILED
            message = f"At these values, {point.failure}. {ADVICE}"
            return self.unverified(point.x, status, message, settings)
        found = replace(self.states_at(point.x, settings, point), iterations=descent.iterations)
        attempt, is_timed = Attempt(found, REDUCED, point), len(objective.in_switch_times)
        needs_nlp = found.is_constrained or (is_timed and not is_stationary)
        if may_turn and needs_nlp and objective.has_nlp:
            moved = replace(start_at(objective, point.x), limits=start.limits)
            return (self._over_switch_times if is_timed else self._simultaneous)(moved, settings)
        if is_stationary or found.status == INACCURATE:
            return attempt
        return attempt.failing(
            f"The descent ended at a point that is not stationary ({descent.reason}). {ADVICE}"
        )

    def states_at(self, theta: Floats, settings: Settings, near: Point | None = None) -> Solution:
        """Each experiment collocated and verified alone, at a θ that stays as it is."""
        start, end = start_at(self.objective, theta, near), self.objective.end
        return combined(
            [
                FixedSolver(segment, settings, end).solve(replace(start, guesses=[guess]))
                for segment, guess in zip(self.segments, start.guesses, strict=True)
            ]
        )

    def unverified(self, theta: Floats, status: str, message: str, settings: Settings) -> Attempt:
        """θ with the trajectories that an integration gives, and this verdict."""
        parts, guesses = [], start_at(self.objective, theta).guesses
        for segment, guess in zip(self.segments, guesses, strict=True):
            planner = Planner(segment, settings, self.objective.end, is_theta_known=True)
            found = planner.first(guess, theta[planner.columns])
            value = segment.cost.value(found.theta, guess.states(segment.cost.times))
            paths, mesh = [found.path], found.plan.mesh
            parts.append(Solution(status, message, [], theta, paths, value, mesh, NEWTON))
        return Attempt(combined(parts), REDUCED)

    def explained(self, failed: Attempt, settings: Settings) -> Attempt:
        """A failed NLP, with the experiment that cannot be integrated at its θ, if there is one."""
        found = failed.solution
        if failed.formulation == REDUCED or found.is_constrained:
            return failed
        if not (failure := Point.at(self.objective, found.theta, DESCENT).failure):
            return failed
        message = f"{found.message} At these values, {failure}."
        own = self.unverified(found.theta, found.status, message, settings).solution.after(found)
        return replace(failed, solution=replace(own, ipopt_status=found.ipopt_status))

    def _simultaneous(self, start: Start, settings: Settings) -> Attempt:
        found = self.solver(settings).solve(start)
        attempt, check = Attempt(found, SIMULTANEOUS), found.verification
        # Here no long integration can judge θ, and the NLP's own optimality residuals have.
        if found.is_constrained or (check and (check.piecewise or found.status != CONVERGED)):
            return attempt
        if not (check or _is_integrated(start)):
            return attempt
        is_last, judged = bool(settings.ipopt) or not settings.refine, found
        if not check:
            _log.info("IPOPT ended with %s, so its last point is tested.", found.ipopt_status)
            judged = self.states_at(found.theta, settings).after(found)
        if point := self.descender.tested(judged, self._within(start), is_last=is_last):
            return Attempt(replace(judged, ipopt_status=found.ipopt_status), SIMULTANEOUS, point)
        if check:
            attempt = attempt.failing(
                f"IPOPT ({found.ipopt_status}) ended at a point that is not stationary. {ADVICE}"
            )
        if is_last:
            return attempt
        _log.info("That point is not stationary, so the states are eliminated.")
        theta = min([start.theta, found.theta], key=self.objective.rough_value)
        other = self.reduced(replace(start, theta=theta), settings, may_turn=False)
        if other.solution.is_constrained or not np.isfinite(other.solution.objective):
            return attempt
        return replace(other, solution=other.solution.after(found))

    def _over_switch_times(self, start: Start, settings: Settings) -> Attempt:
        """The best NLP with fixed switches, by a search that needs no derivative in their times."""
        from scipy.optimize import minimize

        columns, within, attempts = self.objective.in_switch_times, self._within(start), []
        columns = columns[within.lower[columns] < within.upper[columns]]

        def objective(step: Floats) -> float:
            whole = np.zeros(len(start.theta))
            whole[columns] = step
            theta, ends = within.moved(start.theta, whole), np.array(start.limits)
            ends[:, columns] = theta[columns]
            fixed = self.objective.with_switches_fixed(theta)
            first = replace(start_at(fixed, theta), limits=(ends[0], ends[1]))
            attempts.append(replace(LocalSolver(fixed).solve(first, settings), point=None))
            found = attempts[-1].solution
            return found.objective if found.status == CONVERGED else np.inf

        if not len(columns):
            objective(np.empty(0))
            return attempts[0]
        simplex = _FIRST_STEP * np.eye(len(columns) + 1, len(columns), -1)
        options = {"initial_simplex": simplex, "xatol": _LAST_STEP, "fatol": np.inf}
        options["maxfev"] = _MOST_SOLVES * len(columns)
        with np.errstate(all="ignore"):
            search = minimize(objective, simplex[0], method="Nelder-Mead", options=options)
        best = min(
            attempts, key=lambda one: (one.solution.status != CONVERGED, one.solution.objective)
        )
        if search.success:
            return best
        return best.failing(f"The time of a switch was still moving. {ADVICE}")

    def _with_corners(self, start: Start, settings: Settings) -> Attempt:
        """An optimum under Laplace's law lies on corners, where Newton's method cannot settle.

        So they are rounded, less in each of a series of solves. The exact objective is reported.
        """
        last = None
        for rounding in _ROUNDINGS:
            rounded = self.objective.variant(
                [replace(one, rounding=rounding) for one in self.objective.misfits]
            )
            attempt = LocalSolver(rounded).solve(start, settings)
            last = attempt.solution.after(last)
            if last.status != CONVERGED:
                break
            start = start.after(last.theta, last.trajectories, settings.scheme)
        return Attempt(last or attempt.solution, attempt.formulation)

    def _within(self, start: Start) -> Transform:
        return replace(self.objective.transform, lower=start.limits[0], upper=start.limits[1])


def _is_integrated(start: Start) -> bool:
    """Whether its states follow from its θ, and not from the data."""
    return start.is_warm or start.guesses[0].mesh is None
