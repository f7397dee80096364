"""Control results of every shape, solved once for the tests of files, plots and pages."""

from functools import cache
from pathlib import Path

import numpy as np

import colloc
from colloc import Free, Measured, Model, Phase

EXAMPLES = Path(__file__).parents[1] / "examples"
HOSTILE = ['=1+1<img src="x.png" onerror="document.title=1">$_$', "@A1</td><b id=bold>{{7*7}}"]
_CAR = Model({"x": "v", "v": "u"})


def _phases():
    return colloc.solve_control(
        Model({"x": "k*u + wind"}, name="</title><b id=bold>"),
        controls={"u": Free(0, -5, 5)},
        parameters={"k": (0.5, None), "wind": Measured(np.array([0, 1]), range(0, 6, 3))},
        initial={"x": 0},
        final={"x": 4},
        constraints={HOSTILE[1]: {"path": "x + u", "upper": 40}},
        minimize={"running": "u^2", "final": "k^2"},
        guess={"x": np.linspace(0, 4, 9)},
        phases={
            HOSTILE[0]: Phase(horizon=(0, 1)),
            "rest": Phase(
                Model({"x": "u", "y": "x"}), horizon=2, controls={"u": 0}, initial={"y": 0}
            ),
            "last": Phase(horizon={"end": 3}),
        },
        links=[{"from": "rest", "to": "last", "states": {"x": "x + y"}}],
    )


def _infeasible():
    return colloc.solve_control(
        _CAR, horizon=1, controls={"u": (-1, 1)}, initial={"x": 0, "v": 0}, final={"x": 2},
        minimize={"running": "u^2"}, raise_on_failure=False,
    )  # fmt: skip


def _many_states():
    chain = {f"x{i}": f"x{i - 1} - x{i}" for i in range(1, 26)}
    return colloc.solve_control(
        Model({"x0": "u - x0", **chain}), horizon=30, controls={"u": None},
        initial=dict.fromkeys(["x0", *chain], 1), bounds={"x25": (None, 1.1)},
        minimize={"running": "u^2 + x3^2"},
    )  # fmt: skip


_SOLVES = {
    "car": lambda: colloc.load(EXAMPLES / "rocket_car.toml").solve(),
    "policy": lambda: colloc.load(EXAMPLES / "school_policy.toml").solve(draws=50),
    "phases": _phases,
    "infeasible": _infeasible,
    "many states": _many_states,
}


@cache
def solved(kind):
    return _SOLVES[kind]()
