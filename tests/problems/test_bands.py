"""The study `bands`."""

import numpy as np
import pytest

import colloc
from problems.studies.bands import bands
from tests.figures import check, sentence, table


def test_generated_data_are_fitted_and_the_paper_is_reproduced(tmp_path):
    study = bands(runs=100)
    assert study.status == "converged"
    assert "generated" in study.title
    paper, fitted = study.tables["estimates"]
    assert (paper["peak_day"], paper["infected"]) == (77, 81_466)
    assert fitted["peak_day"] == pytest.approx(77, abs=8)
    assert all(row["earliest"] < row["peak_day"] < row["latest"] for row in study.tables["peaks"])
    assert all(
        colloc.plot(study, tmp_path / "figure.png", kind=name).axes for name in study.figures
    )


def test_the_european_season(reference):
    study = bands(reference / "data")
    assert study.status == "converged"
    cases, model = np.array([(row["cases"], row["model"]) for row in study.tables["weeks"][:12]]).T
    assert cases[0] == 803
    assert np.linalg.norm(model - cases) < 0.11 * np.linalg.norm(cases)

    shown = table("studies.md", "Peak day").values()
    for figures, row in zip(shown, study.tables["estimates"], strict=True):
        keys = "beta", "gamma", "S(0)", "I(0)", "infected", "peak_day"
        # The data hardly determine the fitted values, so the last digits follow the solver's path.
        check(figures[:6], [row[key] for key in keys], rel=0.005)
        peaks = [one for one in study.tables["peaks"] if one["values"] == row["values"]]
        check(figures[6:], [one[end] for one in peaks for end in ("earliest", "latest")], margin=2)
    later, peak = study.tables["coverage"][1], max(study.tables["weeks"], key=lambda w: w["cases"])
    check(
        sentence(
            "studies.md", "from day #. Of the # weeks after the fit, the Poisson band holds #"
        ),
        [peak["day"], later["with_data"], later["in_poisson_band"]],
    )
    assert later["in_clock_band"] == later["with_data"]


def test_too_few_weeks_are_refused(tmp_path):
    (file := tmp_path / "short.csv").write_text("week_start,inf_all\n2024-11-04,3\n2024-11-11,5\n")
    with pytest.raises(colloc.InputError, match="needs 12 weeks"):
        bands(file)
