"""The ready control problems by name, each with its known optimum and where that comes from."""

from collections.abc import Callable
from dataclasses import dataclass

from colloc import ControlProblem
from problems import _closed_forms as closed_forms
from problems import control
from problems._closed_forms import ClosedForm

__all__ = ["OPTIMA"]

_EXACT = "closed form"
_YAPSS = "YAPSS 0.2.3"


@dataclass(frozen=True)
class Optimum:
    """What is known of a problem's answer.

    Attributes:
        problem: Makes the problem.
        smooth: Whether the solution is a single arc, with no switch or corner.
        solution: The exact curves, where they are known.
    """

    problem: Callable[[], ControlProblem]
    objective: float
    source: str
    smooth: bool = False
    solution: ClosedForm | None = None


def _solved(problem: Callable[[], ControlProblem], solution: ClosedForm) -> Optimum:
    return Optimum(problem, solution.objective, _EXACT, len(solution.junctions) == 2, solution)


OPTIMA = {
    known.problem.__name__: known
    for known in (
        _solved(control.linear_quadratic, closed_forms.linear_quadratic()),
        _solved(control.brachistochrone, closed_forms.brachistochrone()),
        _solved(control.bryson_denham, closed_forms.bryson_denham()),
        Optimum(control.hypersensitive, closed_forms.hypersensitive_cost(), _EXACT, smooth=True),
        _solved(control.moon_lander, closed_forms.moon_lander()),
        Optimum(control.orbit_raising, 1.525278, _YAPSS, smooth=True),
        Optimum(control.goddard, 18550.872, f"{_YAPSS}, in three phases"),
        Optimum(control.goddard_in_phases, 18550.872, _YAPSS),
        Optimum(control.hospital_capacity, 8.98052, "400 Radau intervals"),
        Optimum(control.vaccination, 4_553_671.4, "SciPy, over a campaign's start and pace"),
    )
}
