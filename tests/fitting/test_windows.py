import numpy as np
import pytest
from scipy.integrate import solve_ivp

import colloc
from colloc import Free, InputError
from problems.models import sird

DAYS = np.arange(61.0)
BETAS = (0.35, 0.15, 0.25)
START = {"S": 99_900, "R": 0}
RATES = {"beta": Free(0.5, 0), "gamma": 0.1, "mu": Free(0.05, 0)}


def outbreak(betas=BETAS):
    def slope(t, x):
        new = betas[min(int(t // 20), 2)] * x[0] * x[1] / 1e5
        return [-new, new - 0.11 * x[1], 0.1 * x[1], 0.01 * x[1]]

    s, i, r, d = solve_ivp(
        slope, (0, 60), [99_900, 100, 0, 0], t_eval=DAYS, rtol=1e-11, atol=1e-9
    ).y
    return {"day": DAYS, "S": s, "ill": i, "R": r, "dead": d}


def run(data, windows=20, **changes):
    given = {"observe": {"ill": "I", "dead": "D"}, "initial": START, "time": "day"}
    given["parameters"] = RATES | {"N": 1e5}
    return colloc.fit_windows(sird, data, windows, **given | changes)


def betas(windows):
    return [window.result.estimates["beta"] for window in windows]


@pytest.mark.parametrize("method", ["collocation", "gauss-newton"])
def test_each_window_finds_its_own_rate_and_hands_on_its_hidden_states(method):
    data = outbreak()
    found = run(data, method=method)
    assert [(w.start, w.end, w.status) for w in found] == [
        (t, t + 20, "converged") for t in (0, 20, 40)
    ]
    assert betas(found) == pytest.approx(BETAS, rel=1e-4)
    assert found[2].result.initial["S"] == pytest.approx(data["S"][40], rel=1e-4)
    assert found[2].result.initial["I"] == pytest.approx(data["ill"][40], rel=1e-12)


def test_a_forecast_restarts_from_the_data():
    data = outbreak((0.3, 0.3, 0.3))
    [window] = run(data, [0, 20])
    assert window.forecast([30, 50])["I"] == pytest.approx(data["ill"][[30, 50]], rel=1e-4)
    data["ill"][20] *= 1.1
    [window] = run(data, [0, 20])
    restart = window.forecast(20)
    assert restart["I"] == pytest.approx(data["ill"][20])
    assert sum(restart.values()) == pytest.approx(1e5)
    with pytest.raises(InputError, match="starts at the window's end"):
        window.forecast(10)


@pytest.mark.parametrize(
    ("rows", "value", "reason"),
    [
        (30, 0.0, "dead falls at 30"),
        (slice(25, 35), None, "dead sticks at"),
        (slice(20, 41), np.nan, "Too few rows: dead has no values"),
    ],
)
def test_a_faulty_window_is_flagged_and_the_others_go_on(rows, value, reason):
    data = outbreak((0.3, 0.3, 0.3))
    data["dead"][rows] = data["dead"][24] if value is None else value
    first, faulty, last = run(data)
    assert faulty.status == "flagged"
    assert reason in repr(faulty)
    assert [first.status, last.status] == ["converged"] * 2
    assert betas([first, last]) == pytest.approx([0.3, 0.3], rel=1e-3)
    assert "forecast from 20" in last.warnings[0]


def test_sparse_counts_and_slight_revisions_are_no_faults():
    data = outbreak()
    data["dead"] = np.floor(data["dead"] / 40) * 40
    data["dead"][[50, 51]] = data["dead"][49] - 1
    found = run(data, initial=START | {"D": Free(0, 0)})
    assert [window.faults for window in found] == [[], [], []]
    assert "dead falls at 50" in found[2].warnings[0]


def test_a_short_window_and_a_failed_fit_are_flagged():
    assert "Too few rows" in run(outbreak(), [0, 20, 21])[1].faults[0]
    [failed] = run(outbreak(), [0, 20], search=False, ipopt={"max_iter": 1})
    assert "The fit failed" in failed.faults[0]
    assert np.isnan(failed.discrepancy)
    with pytest.raises(InputError, match="no fit"):
        failed.forecast(30)
    [mended] = run(outbreak(), [0, 20], search=False, ipopt={"max_iter": 1}, retry={})
    assert betas([mended]) == pytest.approx([BETAS[0]], rel=1e-4)


@pytest.mark.parametrize("kind", ["cumulative", "incidence", "ends"])
def test_flows_on_dates_with_no_state_seen(kind):
    total = 99_900 - outbreak()["S"]
    cases, keys = {
        "cumulative": (total, {"cumulative": "infection"}),
        "incidence": (np.diff(total, append=np.nan), {"incidence": "infection"}),
        "ends": (np.diff(total, prepend=np.nan), {"incidence": "infection", "period_ends": True}),
    }[kind]
    found = run(
        {"day": np.datetime64("2024-01-01") + np.arange(61), "cases": cases},
        observe={"cases": keys},
        parameters={"beta": Free(0.5, 0), "gamma": 0.1, "mu": 0.01, "first": 100},
        initial={"S": "1e5 - first", "I": "first", "R": 0, "D": 0},
    )
    assert found[1].start == "2024-01-21"
    assert betas(found) == pytest.approx(BETAS, rel=1e-4)


@pytest.mark.parametrize(
    ("rate", "extra"),
    [("k*t", {}), ("k*u", {"u": "t"}), ("k*u", {"u": colloc.Measured([0, 9], [0, 9])})],
)
def test_time_runs_on_across_windows(rate, extra):
    t = np.linspace(0, 3, 31)
    found = colloc.fit_windows(
        colloc.Model({"x": rate}), {"t": t, "x": 1 + t**2}, 1,
        time="t", observe={"x": "x"}, parameters={"k": Free(1)} | extra,
    )  # fmt: skip
    assert [w.result.estimates["k"] for w in found] == pytest.approx([2, 2, 2], rel=1e-6)
    assert found[1].forecast(4)["x"] == pytest.approx(17)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"windows": 0}, "windows: expected a length"),
        ({"windows": [20, 10]}, "each after the one before"),
        ({"windows": [100, 200]}, "hold no data"),
        ({"windows": "month"}, "a length or a list"),
        ({"totals": "daed"}, "Did you mean 'dead'"),
        ({"parameters": {"betta": Free(1), "gamma": 0.1, "mu": 0.01}}, "betta"),
        ({"metod": "swarm"}, "Did you mean 'method'"),
    ],
)
def test_a_mistake_in_the_problem_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run(outbreak(), **changes)
