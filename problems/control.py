"""Ready control problems. None gives a mesh, or a guess for a state, a control or a time."""

import math
from typing import Any

from colloc import ControlProblem, Model, Phase
from problems._closed_forms import GRAVITY

__all__ = [
    "brachistochrone",
    "bryson_denham",
    "goddard",
    "goddard_in_phases",
    "hospital_capacity",
    "hypersensitive",
    "linear_quadratic",
    "moon_lander",
    "orbit_raising",
    "vaccination",
]

_FREE_END = {"end": (0, None)}
_DRAG = "sigma*v^2*exp(-h/23800)"
_FULL_THRUST = 193.044


def linear_quadratic() -> ControlProblem:
    """Bring x from 1 towards 0, paying for both its square and that of its rate."""
    return ControlProblem(
        Model({"x": "u"}, name="Linear-quadratic"),
        horizon=2.5,
        controls={"u": {}},
        initial={"x": 1},
        minimize={"running": "(x^2 + u^2)/2"},
    )


def brachistochrone() -> ControlProblem:
    """The quickest slide from rest to a line one foot away. y and the slope point down."""
    slide = {"x": "v*cos(slope)", "y": "v*sin(slope)", "v": "g*sin(slope)"}
    return ControlProblem(
        Model(slide, name="Brachistochrone"),
        horizon=_FREE_END,
        parameters={"g": GRAVITY},
        controls={"slope": (-math.pi / 2, math.pi / 2)},
        initial={"x": 0, "y": 0, "v": 0},
        final={"x": 1},
        minimize={"final": "t"},
    )


def bryson_denham() -> ControlProblem:
    """Turn a mass round with the least effort, short of a wall at x = 1/9."""
    return ControlProblem(
        Model({"x": "v", "v": "u"}, name="Bryson-Denham"),
        horizon=1,
        controls={"u": {}},
        initial={"x": 0, "v": 1},
        final={"x": 0, "v": -1},
        bounds={"x": (None, 1 / 9)},
        minimize={"running": "u^2/2"},
    )


def hypersensitive() -> ControlProblem:
    """All that happens takes a thousandth of the horizon, at either end."""
    return ControlProblem(
        Model({"x": "-x^3 + u"}, name="Hypersensitive"),
        horizon=10_000,
        controls={"u": {}},
        initial={"x": 1.5},
        final={"x": 1},
        minimize={"running": "(x^2 + u^2)/2"},
    )


def moon_lander() -> ControlProblem:
    """A soft landing on the least fuel."""
    return ControlProblem(
        Model({"h": "v", "v": "u - 1.5"}, name="Moon lander"),
        horizon=_FREE_END,
        controls={"u": (0, 3)},
        initial={"h": 10, "v": -2},
        final={"h": 0, "v": 0},
        minimize={"running": "u"},
    )


def orbit_raising() -> ControlProblem:
    """The widest circular orbit that a steady low thrust reaches in a given time."""
    push = "0.1405/(1 - 0.0749*t)"
    motion = {
        "r": "v_r",
        "theta": "v_t/r",
        "v_r": f"v_t^2/r - 1/r^2 + {push}*u_r",
        "v_t": f"-v_r*v_t/r + {push}*u_t",
    }
    return ControlProblem(
        Model(motion, name="Orbit raising"),
        horizon=3.32,
        controls={"u_r": {}, "u_t": {}},
        initial={"r": 1, "theta": 0, "v_r": 0, "v_t": 1},
        final={"v_r": 0, "v_t": "sqrt(1/r)"},
        constraints={"thrust": {"path": "u_r^2 + u_t^2", "upper": 1}},
        maximize={"final": "r"},
    )


def goddard() -> ControlProblem:
    """The highest climb of a rocket through the air, with no hint of its singular arc."""
    return _rocket()


def goddard_in_phases() -> ControlProblem:
    """The same climb, stated as full thrust, the singular arc and a coast."""
    singular = {"path": f"m*g - (1 + v/c)*{_DRAG}", "equals": 0}
    return _rocket(
        phases={
            "boost": Phase(controls={"T": _FULL_THRUST}),
            "singular": Phase(constraints={"arc": singular}),
            "coast": Phase(controls={"T": 0}),
        }
    )


def _rocket(**structure: Any) -> ControlProblem:
    return ControlProblem(
        Model({"h": "v", "v": f"(T - {_DRAG})/m - g", "m": "-T/c"}, name="Goddard rocket"),
        horizon=_FREE_END,
        parameters={"g": GRAVITY, "sigma": 5.49153484923381e-5, "c": 1580.9425279876559},
        controls={"T": (0, _FULL_THRUST)},
        initial={"h": 0, "v": 0, "m": 3},
        final={"m": 1},
        maximize={"final": "h"},
        **structure,
    )


def hospital_capacity() -> ControlProblem:
    """The least distancing that keeps prevalence under 10%."""
    flows = {"infection": ("S", "I", "(1 - u)*beta*S*I"), "recovery": ("I", "R", "gamma*I")}
    return ControlProblem(
        Model(flows=flows, name="Hospital capacity"),
        horizon=200,
        parameters={"beta": 0.3, "gamma": 0.1},
        controls={"u": (0, 0.8)},
        initial={"S": 0.99, "I": 0.01, "R": 0},
        bounds={"I": (None, 0.1)},
        minimize={"running": "u^2"},
    )


def vaccination(supply: float = 400_000, daily: float = 8_000) -> ControlProblem:
    """The fewest days of illness in a city of a million, from `supply` doses and `daily` a day.

    u is the share of the susceptible who are vaccinated each day. At most 1% come forward.
    """
    flows = {
        "infection": ("S", "I", "beta*S*I/N"),
        "recovery": ("I", "R", "gamma*I"),
        "vaccination": ("S", "V", "u*S"),
    }
    return ControlProblem(
        Model(flows=flows, name="Vaccination"),
        horizon=300,
        parameters={"beta": 0.3, "gamma": 0.1, "N": 1_000_000},
        controls={"u": (0, 0.01)},
        initial={"S": 999_900, "I": 100, "R": 0, "V": 0},
        constraints={
            "daily": {"path": "u*S", "upper": daily},
            "supply": {"integral": "u*S", "upper": supply},
        },
        minimize={"running": "I"},
    )
