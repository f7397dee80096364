import csv

import numpy as np
import pytest
from matplotlib import dates, pyplot
from numpy.testing import assert_allclose

import colloc
from tests.control_results import HOSTILE, solved


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    pyplot.close("all")


def panels(result, **options):
    return {axes.get_ylabel(): axes for axes in colloc.plot(result, **options).axes}


def drawn(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_control_jumps_upright_and_a_state_shows_its_bound():
    shown = panels(solved("car"))
    assert list(shown) == ["x", "v", "thrust"]
    t, thrust = drawn(shown["thrust"], "control")[0].T
    jumps = np.flatnonzero(np.abs(np.diff(thrust)) > 0.01)
    assert_allclose([t[jumps], t[jumps + 1]], [[2, 5]] * 2, atol=1e-5)
    assert_allclose(drawn(shown["v"], "bound"), [[[0, 2], [7, 2]]], atol=1e-5)
    assert [patch.get_label() for patch in shown["v"].patches] == ["on its bound"]


def test_a_policy_is_drawn_over_dates_beside_doing_nothing():
    axes = panels(solved("policy"))["I"]
    assert dates.num2date(axes.get_xlim()[0]).date().isoformat() == "1978-01-22"
    peak = drawn(axes, "doing nothing")[0][:, 1].max()
    assert 250 < peak < axes.get_ylim()[1]
    assert [band.get_label() for band in axes.collections] == ["95% band"]


def test_a_state_is_drawn_only_in_the_phases_that_have_it():
    shown = panels(solved("phases"))
    assert_allclose(drawn(shown["y"], "state")[0][[0, -1], 0], [1, 2])
    assert [line[0, 0] for line in drawn(shown["x"], "new phase")] == [1, 2]


def test_many_states_give_way_to_the_controls_and_to_those_with_bounds():
    figure = colloc.plot(solved("many states"))
    assert [axes.get_ylabel() for axes in figure.axes][-2:] == ["x25", "u"]
    assert figure.get_suptitle().endswith("(3 more panels not shown)")


def test_the_evidence_is_only_the_mesh_if_there_is_no_solution():
    assert list(panels(solved("car"), kind="evidence")) == ["λ x", "λ v", "μ v", "H", "points"]
    touched = list(panels(solved("policy"), kind="evidence"))
    assert "λ I" in touched
    assert "μ I" not in touched
    assert list(panels(solved("infeasible"), kind="evidence")) == ["points"]


def test_what_goes_with_a_fit_is_refused(tmp_path):
    with pytest.raises(colloc.InputError, match="needs the result of a fit"):
        colloc.plot(solved("car"), kind="residuals")
    with pytest.raises(colloc.InputError, match="they go with a fit"):
        colloc.write_report(solved("car"), tmp_path, intervals=object())


def test_a_loaded_policy_gives_the_same_report(tmp_path):
    page = colloc.write_report(solved("policy"), tmp_path / "first")
    again = colloc.write_report(colloc.load_result(page.with_name("result.json")), tmp_path)
    assert again.read_bytes() == page.read_bytes()
    periods = rows(tmp_path / "policy.csv")
    assert [periods[1][key] for key in ("from", "until")] == ["1978-01-24", "1978-01-26"]
    at_change = [row for row in rows(tmp_path / "controls.csv") if row["t"] == "4.0"]
    assert [float(row["distancing(t)"]) for row in at_change] == pytest.approx(
        [float(period["value"]) for period in periods[1:3]]
    )
    peak = max(rows(tmp_path / "trajectory.csv"), key=lambda row: float(row["I(t)"]))
    assert float(peak["I(t) lower"]) < float(peak["I(t)"]) < float(peak["I(t) upper"])


def test_an_infeasible_result_gets_a_page_that_says_so(tmp_path):
    page = colloc.write_report(solved("infeasible"), tmp_path).read_text(encoding="utf-8")
    assert "Not converged (infeasible). Do not use these numbers as a plan." in page
    assert not (tmp_path / "evidence.csv").exists()


def test_names_stay_text(tmp_path):
    page = colloc.write_report(solved("phases"), tmp_path).read_text(encoding="utf-8")
    assert "&lt;b id=bold&gt;{{7*7}}" in page
    assert "<b id" not in page
    assert '<img src="x.png"' not in page
    assert rows(tmp_path / "trajectory.csv")[0]["phase"] == f"'{HOSTILE[0]}"
