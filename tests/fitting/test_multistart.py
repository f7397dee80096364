import os
import pickle
import signal
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import colloc
from colloc.fitting import multistart
from tests.helpers import SCHOOL_OBJECTIVE, positive, school


def two_wells(tilt):
    """x = exp(-(k² - 1)² t) and y = k t: k = 1 fits both, and k near -1 fits x alone."""
    times = np.linspace(0, 2, 9)
    return colloc.FitProblem(
        colloc.Model({"x": "-(k^2 - 1)*x", "y": "k"}),
        {"t": times, "x": np.ones(9), "y": times},
        time="t",
        observe={"x": "x", "y": {"value": "y", "weight": tilt}},
        parameters={"k": colloc.Free(-1.5, -2, 2)},
        initial={"x": 1, "y": 0},
    )


def test_distinct_optima_are_listed_best_first():
    result = two_wells(1e-3).solve(starts=8, workers=1, search=False)
    best, other = result.optima
    assert result.estimates["k"] == best.estimates["k"] == pytest.approx(1, abs=1e-6)
    assert other.estimates["k"] == pytest.approx(-1, abs=0.01)
    assert 0 in other.starts
    assert sorted(best.starts + other.starts) == list(range(8))
    assert "8 of 8 starts converged" in str(result)


def test_optima_that_fit_equally_well_draw_a_warning_and_the_guess_decides():
    result = two_wells(0).solve(starts=6, workers=1)
    assert result.estimates["k"] == pytest.approx(-1)
    assert "fit equally well" in result.warnings[-1]


def test_the_answer_depends_on_the_seed_and_not_on_the_workers():
    problem = school()
    serial, parallel = (problem.solve(starts=5, seed=3, workers=count) for count in (1, 2))
    for one, other in zip(serial.multistart.starts, parallel.multistart.starts, strict=True):
        assert one.guess == other.guess
        assert one.estimates == pytest.approx(other.estimates, rel=1e-12)
    assert parallel.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-6)
    reseeded = problem.solve(starts=5, seed=4, workers=1).multistart
    assert reseeded.starts[1].guess != serial.multistart.starts[1].guess


def test_starts_cover_the_bounds_in_logarithms():
    parameters = {"N": 763, "beta": colloc.Free(1, 1e-4, 1e2), "gamma": positive()}
    starts = school(parameters=parameters).solve(starts=7, workers=1).multistart.starts
    decades = sorted(int(np.floor(np.log10(one.guess["beta"]))) for one in starts[1:])
    assert decades == [-4, -3, -2, -1, 0, 1]


def test_one_start_that_raises_costs_only_itself(monkeypatch):
    fit_from, calls = multistart._fit_from, []

    def faulty(*arguments):
        calls.append(1)
        return 1 / 0 if len(calls) == 2 else fit_from(*arguments)

    monkeypatch.setattr(multistart, "_fit_from", faulty)
    starts = school().solve(starts=4, workers=1).multistart.starts
    assert [one.status for one in starts] == [
        "converged",
        "converged",
        "solver_failed",
        "converged",
    ]
    assert "ZeroDivisionError" in starts[2].message


def test_a_solved_problem_can_be_pickled():
    problem = school()
    result = problem.solve()
    assert pickle.loads(pickle.dumps(problem)).solve().estimates == result.estimates
    assert pickle.loads(pickle.dumps(result)).estimates == result.estimates


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_finished_starts(workers):
    script = f"""
        import signal

        from colloc.batches import Executor
        from tests.helpers import school

        # Tests run as a background job would pass on a SIGINT that is ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        run_batch = Executor.run

        def announcing(*arguments, **options):
            for count, finished in enumerate(run_batch(*arguments, **options)):
                if count == 3:
                    print("under way", flush=True)
                yield finished

        Executor.run = announcing
        result = school().solve(starts=100_000, workers={workers})
        print(result.status, len(result.multistart.starts), result.warnings[0])
    """
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(script)],
        stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True,
    ) as child:  # fmt: skip
        try:
            assert child.stdout.readline() == "under way\n"
            os.killpg(child.pid, signal.SIGINT)  # as a terminal does: to the workers too
            output, errors = child.communicate(timeout=60)
        finally:
            child.kill()
    status, finished, warning = output.split(maxsplit=2)
    assert (status, warning[:11]) == ("converged", "Interrupted")
    assert 4 <= int(finished) < 1000
    assert "Traceback" not in errors


@pytest.mark.parametrize("options", [{"starts": 0}, {"starts": 2.5}, {"seed": -1}, {"workers": 0}])
def test_bad_options_are_named(options):
    with pytest.raises(colloc.InputError, match=next(iter(options))):
        school().solve(**options)


def test_a_multistart_is_saved_and_drawn(tmp_path):
    result = two_wells(1e-3).solve(starts=6, workers=1)
    colloc.save(result, tmp_path / "result.json")
    again = colloc.load_result(tmp_path / "result.json").multistart
    assert again == result.multistart
    best, other = colloc.plot(again, tmp_path / "waterfall.png").axes[0].lines
    assert len(best.get_ydata()) + len(other.get_ydata()) == 6
    assert other.get_ydata()[0] == pytest.approx(result.optima[1].objective - result.objective)
