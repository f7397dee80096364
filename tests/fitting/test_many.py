import numpy as np
import pytest

import colloc

TIMES = np.linspace(0, 2, 9)


def decay(rate, equation="-k*x"):
    return colloc.FitProblem(
        colloc.Model(odes={"x": equation}),
        {"t": TIMES, "x": np.exp(-rate * TIMES)},
        time="t",
        observe={"x": "x"},
        parameters={"k": colloc.Free(1.0, lower=0.1, upper=5)},
        initial={"x": 1},
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_each_problem_is_fitted_and_a_failure_is_named(workers):
    problems = {"slow": decay(0.5), "broken": decay(1, "100*k + x^2"), "fast": decay(2)}
    fits = colloc.fit_many(problems, workers=workers)
    assert {row["problem"]: row["k"] for row in fits.rows()} == pytest.approx(
        {"slow": 0.5, "fast": 2}, rel=1e-5
    )
    assert fits.results["fast"].estimates == decay(2).solve().estimates
    assert list(fits.failures) == ["broken"]
    assert str(fits).startswith("2 of 3 fits converged.\nbroken failed: ")


def test_a_finished_batch_is_read_back_and_a_changed_one_refused(tmp_path, monkeypatch):
    problems = {"slow": decay(0.5), "fast": decay(2)}
    with pytest.raises(colloc.InputError, match="Did you mean 'tolerance'"):
        colloc.fit_many(problems, resume=tmp_path, tolerence=1e-5)
    first = colloc.fit_many(problems, resume=tmp_path)
    monkeypatch.delattr(colloc.FitProblem, "solve")
    assert colloc.fit_many(problems, resume=tmp_path).csv() == first.csv()
    with pytest.raises(colloc.InputError, match="another problem"):
        colloc.fit_many(problems | {"fast": decay(2.001)}, resume=tmp_path)


@pytest.mark.parametrize("problems", [{}, [1], {"north": "north.toml"}])
def test_only_named_problems_are_taken(problems):
    with pytest.raises(colloc.InputError, match="problems: "):
        colloc.fit_many(problems)
