"""Small control problems, as arguments for `solve_control` that a test may override."""

import pytest

from colloc import Model

every_scheme = pytest.mark.parametrize("scheme", ["lg", "lgr", "lgl"])

POINT = Model({"x": "u"})
MASS = Model({"x": "v", "v": "u"})

#: Moving by d in a time T costs d²/2T, at the steady rate d/T.
MOVE = {
    "model": POINT,
    "horizon": 2,
    "controls": {"u": {}},
    "initial": {"x": 0},
    "final": {"x": 3},
    "minimize": {"running": "u^2/2"},
}

#: The cost is tanh(T)/2, along x = cosh(T - t)/cosh(T).
REGULATOR = {
    "model": POINT,
    "horizon": 2.5,
    "controls": {"u": {}},
    "initial": {"x": 1},
    "minimize": {"running": "(x^2 + u^2)/2"},
}

#: Bryson and Denham's problem, without its wall.
TURN = {
    "model": MASS,
    "horizon": 1,
    "controls": {"u": {}},
    "initial": {"x": 0, "v": 1},
    "final": {"x": 0, "v": -1},
    "minimize": {"running": "u^2/2"},
}
