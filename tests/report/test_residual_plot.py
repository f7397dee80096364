"""The picture of the residuals."""

import numpy as np
import pytest

import colloc

DECAY = colloc.Model(odes={"x": "-k*x"})
TIMES = np.arange(30.0)


def fit(*noises):
    random = np.random.default_rng(0)
    table = {noise: random.poisson(900 * np.exp(-0.1 * TIMES)) for noise in noises}
    return colloc.fit(
        DECAY,
        {"t": TIMES, **table},
        time="t",
        observe={noise: {"value": "x", "noise": noise} for noise in noises},
        parameters={"k": colloc.Free(0.2, lower=0)},
        initial={"x": 900},
    )


def test_each_series_has_four_panels_on_its_own_scale(tmp_path):
    result = fit("lognormal", "poisson")
    first, again = (colloc.plot(result, tmp_path / "r.svg", kind="residuals") for _ in range(2))
    assert len(first.axes) == 8
    logs = np.log(result.series["lognormal"].observed / result.fitted("lognormal"))
    scores = logs / np.sqrt(np.mean(logs**2))
    assert first.axes[0].lines[0].get_ydata() == pytest.approx(scores, rel=1e-3)
    lag_one = first.axes[3].containers[0][0].get_height()
    assert lag_one == pytest.approx(scores[1:] @ scores[:-1] / 30)
    assert np.array_equal(*(one.axes[4].lines[0].get_ydata() for one in (first, again)))


def test_a_wrong_kind_is_refused():
    with pytest.raises(colloc.InputError, match="residuals"):
        colloc.plot(fit("squares"), kind="residual")
    with pytest.raises(colloc.InputError, match="result of a fit"):
        colloc.plot(DECAY, kind="residuals")
