"""Standard errors where two rates can trade places, and the optimum has them equal."""

import numpy as np
import pytest

from tests import petab_files as files
from tests.petab_files import MEASUREMENTS, OBSERVABLES, PARAMETERS, sbml

T = np.arange(0.5, 8.1, 0.5)
# These swing, which two steps in a row come closest to with equal rates.
DATA = np.exp(-T) * np.sin(0.8 * T) / 0.8


def test_the_objective_s_own_curvature_gives_the_errors_on_a_fold(tmp_path):
    result = files.load(
        tmp_path,
        sbml({"a": 1, "b": 1, "u": 1, "x": 0}, rates={"u": "-a*u", "x": "u - b*x"}),
        observables=[OBSERVABLES, "y x 0.01"],
        measurements=[MEASUREMENTS, *(f"y c {t} {y}" for t, y in zip(T, DATA, strict=True))],
        parameters=[PARAMETERS, "a log10 0.01 100 0.5 1", "b log10 0.01 100 1.5 1"],
    ).solve()
    rate = result.estimates["a"]
    assert result.estimates["b"] == pytest.approx(rate, rel=1e-4)

    # With a and b at rate ± d, the model is exp(-rate*t) * sinh(d*t) / d.
    x = T * np.exp(-rate * T)
    along, across = np.sum((T * x) ** 2), np.sum((x - DATA) * x * T**2 / 3)
    expected = 0.01 * np.sqrt(1 / along + 1 / across)
    assert result.standard_errors == pytest.approx({"a": expected, "b": expected}, rel=1e-2)
