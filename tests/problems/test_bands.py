"""The study `bands`."""

import numpy as np
import pytest

import colloc
from problems.studies.bands import bands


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
    study = bands(reference / "data", runs=100)
    assert study.status == "converged"
    cases, model = np.array([(row["cases"], row["model"]) for row in study.tables["weeks"][:12]]).T
    assert cases[0] == 803
    assert np.linalg.norm(model - cases) < 0.11 * np.linalg.norm(cases)


def test_too_few_weeks_are_refused(tmp_path):
    (file := tmp_path / "short.csv").write_text("week_start,inf_all\n2024-11-04,3\n2024-11-11,5\n")
    with pytest.raises(colloc.InputError, match="needs 12 weeks"):
        bands(file)
