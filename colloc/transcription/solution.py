"""What a collocation solve returns, and the words for each way that it can end."""

from dataclasses import dataclass, replace

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.printing import to_text
from colloc.model.system import System
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription import state_bounds
from colloc.transcription.ipopt import Run
from colloc.transcription.moving_switches import first_jump
from colloc.transcription.planning import Iterate
from colloc.transcription.verification import Verification

CONVERGED = "converged"
INACCURATE = "inaccurate"
MESH_LIMIT = "mesh_limit"
SOLVER_FAILED = "solver_failed"

_IPOPT_ADVICE = {
    "Maximum_Iterations_Exceeded": (
        "ran out of iterations. Try better guesses, bounds on the unknowns, more `starts`, or "
        "ipopt={'max_iter': 1000, 'max_resto_iter': 200}"
    ),
    "Infeasible_Problem_Detected": (
        "found no trajectory that obeys the equations and the bounds. Check the bounds, and the "
        "mesh if you fixed it"
    ),
    "Invalid_Number_Detected": (
        "met a value or a derivative that is not finite. Bound the unknowns and states so that "
        "each log, root and division stays defined"
    ),
    "Diverging_Iterates": "saw the unknowns grow without limit. Give them bounds",
    "Not_Enough_Degrees_Of_Freedom": "has more conditions than unknowns. Free another value",
}
# What to try when the mesh is not good enough, by what kept it from growing.
MESH_ADVICE = {
    "fixed": "The mesh ({mesh}) is too coarse: add points, or turn `refine` on.",
    "cap": (
        "Refinement stopped at its cap, with {mesh}. Raise `max_points` or `tolerance`, or look "
        "for a singularity in the model."
    ),
    "rounding": "More than {mesh} do not help. Raise `tolerance`, or try another `scheme`.",
}


@dataclass(frozen=True)
class Work:
    """The scheme and the last mesh of a solve, and all of IPOPT's work in it."""

    scheme: str
    mesh: Mesh
    ipopt_status: str
    iterations: int
    rounds: int


@dataclass(frozen=True, eq=False)
class Solution:
    """The last trajectory and θ of a solve, with the verdict on them."""

    status: str
    message: str
    warnings: list[str]
    theta: Floats
    trajectory: Piecewise
    objective: float
    mesh: Mesh
    ipopt_status: str
    iterations: int
    rounds: int
    verification: Verification | None

    def after(self, earlier: "Solution | None") -> "Solution":
        """The same, with the work of the solves that led up to it counted in."""
        if earlier is None:
            return self
        iterations, rounds = earlier.iterations + self.iterations, earlier.rounds + self.rounds
        return replace(self, iterations=iterations, rounds=rounds)


def verdict(
    system: System, last: Iterate, run: Run, bounded: Mask, check: Verification | None, limit: str
) -> tuple[str, str, list[str]]:
    """The status, the message and the warnings. `limit` is what ended the refinement."""
    if jump := first_jump(system, last.path, last.theta):
        message = (
            f"The right-hand side jumps where {to_text(jump[0].level)} = 0, at t = {jump[1]:.6g}. "
            "That time depends on the estimates and derivatives cannot see it move, so this may "
            "be no optimum. To estimate the time of a switch, write where(t < day, a, b) with a "
            "parameter or a formula of parameters as `day`. Make any other switch gradual, with "
            "tanh for example."
        )
        return INACCURATE if check else SOLVER_FAILED, message, []
    if check is None:
        advice = _IPOPT_ADVICE.get(
            run.status, "stopped short of an optimum. Try better guesses, bounds, or more `starts`"
        )
        held = ", ".join(system.states[index] for index in np.flatnonzero(bounded))
        because = f" Left alone, the trajectory crosses the bounds of {held}." if held else ""
        return SOLVER_FAILED, f"IPOPT ({run.status}) {advice}.{because}", []
    if not check.passed:
        advice = MESH_ADVICE[limit].format(mesh=last.plan.mesh)
        status = MESH_LIMIT if limit == "cap" else INACCURATE
        return status, f"IPOPT succeeded, but {comparison(check)}. {advice}", []

    warnings = [
        f"The state {state} is held on a bound, which constrains the estimates."
        for state in state_bounds.touched(system, last.path, bounded, check.tolerance)
    ]
    if check.piecewise:
        warnings.append(
            "The dynamics amplify small errors, so the trajectory was verified interval by "
            "interval. One long simulation from the estimates may drift away from it."
        )
    return CONVERGED, f"Verified: {comparison(check)}.", warnings


def comparison(check: Verification) -> str:
    """What the independent integration found."""
    integration = "an independent integration"
    if check.piecewise:
        integration += " of each interval"
    if check.passed:
        return f"{integration} agrees to {check._worst:.1e}"
    if check.error == float("inf"):
        return f"{integration} fails at these estimates"
    where = f"in {check.state} at t = {check.time:.6g}"
    return (
        f"{integration} differs by {check._worst:.1e} "
        f"{where if check.error == check._worst else 'at the data'}, "
        f"above the tolerance of {check.tolerance:g}"
    )
