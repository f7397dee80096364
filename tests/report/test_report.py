import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import colloc
from colloc.report.fit import folder as report_folder
from tests.helpers import integrate, positive, school, sir_rates


@pytest.fixture(scope="module")
def result():
    return school().solve()


@pytest.fixture(scope="module")
def intervals(result):
    return colloc.intervals(result, "profile", derived=["R0"], workers=1)


@pytest.fixture(scope="module")
def written(result, intervals, tmp_path_factory):
    return colloc.write_report(result, tmp_path_factory.mktemp("report") / "new", intervals).parent


def table(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_folder_holds_the_result_with_its_intervals(written, result, intervals):
    figures = {path.stem for path in written.glob("*.png")}
    assert figures == {"fit", "residuals", "profiles", "bands", "model"}
    assert json.loads((written / "result.json").read_text())["intervals"] == dict(intervals)
    assert colloc.load_result(written / "result.json").estimates == result.estimates
    beta, _, r0 = table(written / "estimates.csv")
    assert float(beta["standard_error"]) == result.standard_errors["beta"]
    assert [float(r0["lower"]), float(r0["upper"])] == intervals["R0"]


def test_the_tables_agree_with_an_independent_integration(written, result):
    rates = sir_rates(**result.estimates, population=763)
    rows = table(written / "trajectory.csv")
    expected = integrate(rates, [760, 3, 0], [float(row["t"]) for row in rows])
    found = np.array([[float(row[f"{state}(t)"]) for row in rows] for state in "SIR"])
    assert found == pytest.approx(expected, abs=1e-3)
    rows = table(written / "fitted.csv")
    assert (rows[0]["time"], rows[-1]["time"]) == ("1978-01-22", "1978-02-04")
    residuals = result.series["in_bed"].observed - integrate(rates, [760, 3, 0], range(14))[1]
    assert [float(row["residual"]) for row in rows] == pytest.approx(residuals, abs=1e-3)


def test_a_failed_fit_is_reported_as_one(tmp_path):
    failed = school().solve(mesh=(1, 5), refine=False, raise_on_failure=False)
    page = colloc.write_report(failed, tmp_path).read_text(encoding="utf-8")
    assert page.index("Not converged") < page.index("<h2>")
    assert "Does not agree" in page
    assert "Standard error" not in page
    assert {row["note"] for row in table(tmp_path / "estimates.csv")} == {"not converged"}


@pytest.mark.slow
def test_a_report_survives_bands_that_fail(result, monkeypatch):
    def refuse(*_, **__):
        raise colloc.SolveError("most draws failed")

    monkeypatch.setattr(report_folder, "bands", refuse)
    files = report_folder.report_files(result, None)
    assert b"No bands could be drawn: most draws failed" in files["report.html"]
    assert "bands.png" not in files


@pytest.mark.slow
def test_a_rate_that_switches_is_in_the_tables_and_slow_bands_wait():
    beta = colloc.Free(1.5, lower=0, varies="switch", at=colloc.Free(5, lower=2, upper=9))
    result = school(parameters={"N": 763, "beta": beta, "gamma": positive()}).solve()
    files = report_folder.report_files(result, None)
    rows = list(csv.DictReader(files["trajectory.csv"].decode().splitlines()))
    assert [float(row["beta(t)"]) for row in (rows[0], rows[-1])] == result.estimates["beta"]
    assert b"beta[1]," in files["estimates.csv"]
    assert b"drawn only with intervals" in files["report.html"]


def test_bad_arguments_write_nothing(result, intervals, tmp_path):
    other = school(initial={"S": 762, "I": 1, "R": 0}).solve()
    for arguments, message in [
        ((other, tmp_path, intervals), "another fit"),
        ((result, tmp_path, "profile"), "what colloc.intervals returns"),
        ((intervals, tmp_path), "expected a result"),
        ((result, None), "path of a folder"),
    ]:
        with pytest.raises(colloc.InputError, match=message):
            colloc.write_report(*arguments)
    assert list(tmp_path.iterdir()) == []


def test_the_plot_of_profiles_marks_the_ends(result, intervals, tmp_path):
    axes = colloc.plot(intervals, tmp_path / "profiles.svg").axes[0]
    threshold, *ends = axes.lines[-3:]
    assert threshold.get_ydata()[0] == pytest.approx(3.841459)
    assert [line.get_xdata()[0] for line in ends] == intervals["beta"]
    with pytest.raises(colloc.InputError, match="no profiles"):
        colloc.plot(colloc.intervals(result, "wald", derived=[]))


def test_a_notebook_gets_tables_in_which_text_stays_text(result, intervals):
    for shown, number in [(result, "<td>0.0298</td>"), (intervals, "<td>1.643")]:
        html = replace(shown, warnings=["<i>a</i> & b"])._repr_html_()
        assert number in html
        assert "&lt;i&gt;a&lt;/i&gt; &amp; b" in html
