import signal

import numpy as np
import pytest

import colloc
from tests.helpers import SCHOOL_OBJECTIVE, integrate, positive, school, sir_rates


@pytest.mark.parametrize("scheme", ["lg", "lgr", "lgl"])
def test_ipopts_success_on_a_coarse_mesh_is_not_convergence(scheme):
    with pytest.raises(colloc.SolveError, match="too coarse") as raised:
        school().solve(scheme=scheme, mesh=(1, 10), refine=False)
    result = raised.value.result
    assert (result.solver.ipopt_status, result.status) == ("Solve_Succeeded", "inaccurate")
    assert result.solver.mesh.points == (10,)
    assert abs(result.objective / SCHOOL_OBJECTIVE - 1) > 1e-3


@pytest.mark.parametrize("scheme", ["lg", "lgr", "lgl"])
def test_refinement_mends_a_coarse_mesh(scheme):
    result = school().solve(scheme=scheme, mesh=(1, 10))
    assert result.solver.rounds > 1
    assert result.objective == pytest.approx(SCHOOL_OBJECTIVE, rel=1e-5)


def test_refinement_stops_at_its_cap():
    result = school().solve(max_points=45, raise_on_failure=False)
    assert result.status == "mesh_limit"
    assert "max_points" in result.message
    assert sum(result.solver.mesh.points) <= 45


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6, 1e-9])
def test_the_trajectory_meets_the_tolerance_between_the_nodes(tolerance):
    result = school().solve(tolerance=tolerance)
    times = np.linspace(0, 13, 500)
    exact = integrate(sir_rates(*result.estimates.values(), 763), [760, 3, 0], times)
    assert np.abs(result.trajectory(times).T - exact).max() < tolerance * 763


@pytest.mark.parametrize(
    "options",
    [
        {"max_iter": 1},
        {"tol": 1e3, "constr_viol_tol": 1e3, "dual_inf_tol": 1e3, "compl_inf_tol": 1e3},
    ],
)
def test_ipopt_stopped_early_is_not_convergence(options):
    result = school().solve(search=False, ipopt=options, raise_on_failure=False)
    assert result.status == "solver_failed"


def test_ipopt_is_quiet_unless_asked(capfd):
    school().solve()
    assert capfd.readouterr() == ("", "")
    school().solve(ipopt={"print_level": 5})
    assert "Optimal Solution Found" in capfd.readouterr().out


def test_a_switch_in_time_gets_a_break():
    times = np.linspace(0, 5, 12)
    exact = np.exp(-np.minimum(times, 1.7) - 0.2 * np.maximum(times - 1.7, 0))
    result = colloc.fit(
        colloc.Model({"x": "-where(t < 1.7, a, b)*x"}),
        {"t": times, "x": exact},
        time="t",
        observe={"x": "x"},
        parameters={"a": positive(3), "b": positive(3)},
        initial={"x": 1},
    )
    assert result.estimates == pytest.approx({"a": 1, "b": 0.2}, rel=1e-7)
    assert np.isclose(result.solver.mesh.breaks, 1.7, rtol=1e-12).any()


def test_a_jump_that_moves_with_a_state_is_not_called_converged():
    times = np.linspace(0, 3, 12)
    result = colloc.fit(
        colloc.Model({"x": "where(x < 1, a, b)"}),
        {"t": times, "x": np.minimum(times, 0.3 * times + 0.7) + 0.01 * np.sin(9 * times)},
        time="t",
        observe={"x": "x"},
        parameters={"a": positive(), "b": positive()},
        initial={"x": 0},
        raise_on_failure=False,
    )
    assert not result.converged
    assert "jumps" in result.message


def test_an_unstable_system_is_verified_interval_by_interval():
    times = np.linspace(0, 30, 90)
    result = colloc.fit(
        colloc.Model({"x": "k*(x - sin(t)) + c*cos(t)"}),
        {"t": times, "x": np.sin(times)},
        time="t",
        observe={"x": "x"},
        parameters={"k": 2, "c": 1},
        initial={"x": colloc.Free(0.5)},
    )
    assert result.verification.piecewise
    assert "interval by interval" in result.warnings[0]
    np.testing.assert_allclose(result.fitted("x"), np.sin(times), atol=1e-6)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
def test_ctrl_c_inside_ipopt_stops_the_solve(monkeypatch):
    from colloc.transcription.ipopt import Ipopt

    run, runs = Ipopt.run, []

    def interrupted(self, *arguments):
        runs.append(self)
        signal.setitimer(signal.ITIMER_REAL, 0.01)
        return run(self, *arguments)

    monkeypatch.setattr(Ipopt, "run", interrupted)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(colloc.SolveError, match="interrupted"):
            school().solve(mesh=(1000, 8), refine=False)
    finally:
        signal.signal(signal.SIGALRM, previous)
    assert len(runs) == 1
