import json

import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import colloc

TIMES = np.arange(6.0)
OBSERVED = np.exp(-TIMES) + 0.01 * (-1) ** TIMES
AWKWARD = r"$\cost$ & <b>"


@pytest.fixture(scope="module")
def problem():
    return colloc.FitProblem(
        colloc.Model({"x": "-k*x"}),
        {"t": 10 + TIMES, "x": OBSERVED, AWKWARD: 2 * OBSERVED},
        time="t",
        observe={"x": "x", AWKWARD: "2*x"},
        parameters={"k": colloc.Free(2)},
        initial={"x": 1},
    )


def test_the_panels_show_data_model_and_residuals(problem, tmp_path):
    result = problem.solve()
    figure, k = colloc.plot(result, tmp_path / "fit.svg"), result.estimates["k"]
    (data, model), (_, residuals) = figure.axes[0].lines, figure.axes[1].lines
    assert_allclose(data.get_xydata().T, [10 + TIMES, OBSERVED])
    assert_allclose(model.get_ydata(), np.exp(-k * (model.get_xdata() - 10)), atol=1e-6)
    assert_allclose(residuals.get_ydata(), OBSERVED - np.exp(-k * TIMES), atol=1e-6)
    assert figure.get_suptitle().startswith("Verified")
    assert len(figure.axes) == 4
    assert "<b>" not in (tmp_path / "fit.svg").read_text(encoding="utf-8")


def test_a_failed_fit_says_so(problem):
    figure = colloc.plot(problem.solve(mesh=(1, 2), refine=False, raise_on_failure=False))
    pyplot.close(figure)
    assert figure.get_suptitle().startswith("Not converged")


def test_the_sparsity_plot_marks_every_nonzero(problem, tmp_path):
    nlp = problem.transcribe((2, 4), "lgl")
    figure = colloc.plot(nlp, tmp_path / "nlp.png")
    marks = [len(axes.lines[0].get_xdata()) for axes in figure.axes]
    assert marks == [nlp.jacobian().nnz, nlp.hessian().nnz]


def test_wrong_subjects_and_formats_write_nothing(problem, tmp_path):
    with pytest.raises(colloc.InputError, match="expected a result"):
        colloc.plot(problem, tmp_path / "fit.png")
    with pytest.raises(colloc.InputError, match="Did you mean 'png'"):
        colloc.plot(problem.transcribe((1, 3)), tmp_path / "fit.pgn")
    assert not list(tmp_path.iterdir())


def test_bands_are_drawn_around_their_medians(problem, tmp_path):
    bands = colloc.bands(problem.solve(), draws=50)
    median = colloc.plot(bands, tmp_path / "bands.png").axes[-1].lines[0]
    assert_allclose(median.get_ydata(), bands.states["x"].median)


def test_a_bootstrap_and_its_report_record_the_seed(problem, tmp_path):
    result = problem.solve()
    found = colloc.intervals(result, "bootstrap", samples=20, seed=7, workers=1)
    assert (found.seed, colloc.intervals(result, "wald").seed) == (7, None)
    page = colloc.write_report(result, tmp_path, found).read_text(encoding="utf-8")
    assert "<dt>Seed of the bootstrap</dt><dd>7</dd>" in page
    assert json.loads((tmp_path / "result.json").read_bytes())["interval_seed"] == 7


def test_a_study_is_drawn_by_the_name_of_its_figure(tmp_path):
    figures = {name: lambda figure, name=name: figure.suptitle(name) for name in ("one", "two")}
    study, file = colloc.StudyResult("A study", {}, figures), tmp_path / "study.png"
    assert colloc.plot(study, file).get_suptitle() == "one"
    assert colloc.plot(study, file, kind="two").get_suptitle() == "two"
    with pytest.raises(colloc.InputError, match="Did you mean 'two'"):
        colloc.plot(study, kind="twoo")
    with pytest.raises(colloc.InputError, match="no figures"):
        colloc.plot(colloc.StudyResult("A study", {}))
