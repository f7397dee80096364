"""What a collocation solve returns, and the words for each way that it can end."""

from dataclasses import dataclass, field

from colloc.arrays import Floats
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.verification import Verification

CONVERGED = "converged"
INACCURATE = "inaccurate"
MESH_LIMIT = "mesh_limit"
SOLVER_FAILED = "solver_failed"

_IPOPT_ADVICE = {
    "Maximum_Iterations_Exceeded": (
        "ran out of iterations. Try better guesses, bounds on the unknowns, more `starts`, or "
        "ipopt={'max_iter': 1000}"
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


@dataclass(frozen=True, eq=False)
class Solution:
    """The last trajectory and θ of a solve, with the verdict on them."""

    status: str
    message: str
    theta: Floats
    path: Piecewise
    objective: float
    mesh: Mesh
    ipopt_status: str
    iterations: int
    rounds: int
    verification: Verification | None = None
    warnings: list[str] = field(default_factory=list)


def ipopt_failure(status: str, bounded: list[str]) -> str:
    """Why IPOPT stopped, and what to try."""
    advice = _IPOPT_ADVICE.get(
        status, "stopped short of an optimum. Try better guesses, bounds, or more `starts`"
    )
    held = f" The trajectory was being held within the bounds of {', '.join(bounded)}."
    return f"IPOPT ({status}) {advice}.{held if bounded else ''}"


def comparison(check: Verification) -> str:
    """What the independent integration found."""
    integration = "an independent integration" + " of each interval" * check.piecewise
    if check.passed:
        return f"{integration} agrees to {check.worst:.1e}"
    if check.error == float("inf"):
        return f"{integration} fails at these estimates"
    where = f"in {check.state} at t = {check.time:.6g}"
    return (
        f"{integration} differs by {check.worst:.1e} "
        f"{where if check.error == check.worst else 'at the data'}, "
        f"above the tolerance of {check.tolerance:g}"
    )
