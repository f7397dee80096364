"""What a collocation solve returns, and the words for each way that it can end."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.printing import to_text
from colloc.ode.experiment import Experiment
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription import state_bounds
from colloc.transcription.moving_switches import first_jump
from colloc.transcription.planning import Iterate
from colloc.transcription.verification import Verification

CONVERGED = "converged"
INACCURATE = "inaccurate"
MESH_LIMIT = "mesh_limit"
SOLVER_FAILED = "solver_failed"
#: What stands for IPOPT's status where the states were found without it.
NEWTON = "Not_Used"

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


class Round(NamedTuple):
    """One solve on fixed meshes, with the bounds of the `bounded` states imposed."""

    iterates: list[Iterate]
    theta: Floats
    bounded: list[Mask]
    status: str
    iterations: int
    succeeded: bool


@dataclass(frozen=True, eq=False)
class Solution:
    """The last θ of a solve and a trajectory for each experiment, with the verdict on them.

    Attributes:
        mesh: The largest of those that run to the end of the longest experiment.
        verification: The worst of all experiments.
        is_constrained: Whether a state would cross a bound if it were left alone.
    """

    status: str
    message: str
    warnings: list[str]
    theta: Floats
    trajectories: list[Piecewise]
    objective: float
    mesh: Mesh
    ipopt_status: str
    iterations: int = 0
    rounds: int = 0
    verification: Verification | None = None
    is_constrained: bool = False

    def after(self, earlier: "Solution | None") -> "Solution":
        """The same, with the work of the solves that led up to it counted in."""
        if earlier is None:
            return self
        iterations, rounds = earlier.iterations + self.iterations, earlier.rounds + self.rounds
        return replace(self, iterations=iterations, rounds=rounds)


def combined(parts: Sequence[Solution]) -> Solution:
    """The solutions of single experiments as one, which is as good as the worst."""

    def badness(one: Solution) -> tuple[bool, bool, float]:
        check = one.verification
        return one.status != CONVERGED, not check or check.piecewise, check._worst if check else 0.0

    return replace(
        max(parts, key=badness),
        warnings=list(dict.fromkeys(warning for one in parts for warning in one.warnings)),
        trajectories=[path for one in parts for path in one.trajectories],
        objective=sum(one.objective for one in parts),
        mesh=max((one.mesh for one in parts), key=lambda mesh: (mesh.breaks[-1], sum(mesh.points))),
        rounds=max(one.rounds for one in parts),
        is_constrained=any(one.is_constrained for one in parts),
    )


def verdict(
    experiment: Experiment,
    last: Iterate,
    run: Round,
    bounded: Mask,
    check: Verification | None,
    limit: str,
) -> tuple[str, str, list[str]]:
    """The status, the message and the warnings. `limit` is what ended the refinement."""
    system = experiment.system
    if jump := first_jump(system, last.path, last.theta):
        message = (
            f"The right-hand side jumps where {to_text(jump[0].level)} = 0, at t = {jump[1]:.6g}. "
            "That time depends on the estimates and derivatives cannot see it move, so this may "
            "be no optimum. To estimate the time of a switch, write where(t < day, a, b) with a "
            "parameter or a formula of parameters as `day`. Make any other switch gradual, with "
            "tanh for example."
        )
        return INACCURATE if check else SOLVER_FAILED, experiment.naming(message), []
    if check is None:
        advice = _IPOPT_ADVICE.get(
            run.status, "stopped short of an optimum. Try better guesses, bounds, or more `starts`"
        )
        held = ", ".join(
            experiment.label(system.states[index]) for index in np.flatnonzero(bounded)
        )
        because = f" Left alone, the trajectory crosses the bounds of {held}." if held else ""
        if run.status == NEWTON:
            message = f"The collocation equations were not solved at these estimates.{because}"
            return SOLVER_FAILED, experiment.naming(message), []
        return SOLVER_FAILED, f"IPOPT ({run.status}) {advice}.{because}", []
    if not check.passed:
        advice = MESH_ADVICE[limit].format(mesh=last.plan.mesh)
        status = MESH_LIMIT if limit == "cap" else INACCURATE
        solved = "The collocation equations hold" if run.status == NEWTON else "IPOPT succeeded"
        return status, f"{solved}, but {comparison(check)}. {advice}", []

    warnings = [
        f"The state {experiment.label(state)} is held on a bound, which constrains the estimates."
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
