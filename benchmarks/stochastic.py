"""A thousand stochastic SIR runs, beside the epidemmo package where that is installed."""

import contextlib
import importlib.util
import io
import time
from functools import partial

import numpy as np

import colloc
from benchmarks.timing import duration, median_seconds, print_table
from problems.models import sir

_RUNS, _DAYS = 1000, 100
_START, _RATES = {"S": 990, "I": 10, "R": 0}, {"beta": 0.4, "gamma": 0.1}


def main() -> None:
    run = partial(colloc.simulate_runs, sir, _DAYS, initial=_START, parameters=_RATES, runs=_RUNS)
    ours = {method: partial(run, method=method) for method in ("poisson", "clock", "gillespie")}
    found = {
        f"colloc, {method}": (seconds, ours[method]()["R"][:, -1].mean())
        for method, seconds in median_seconds(ours).items()
    }
    if importlib.util.find_spec("epidemmo"):
        found["epidemmo"] = _epidemmo()
    else:
        print("epidemmo is not installed, so it is left out. The `bench` extra has it.")
    rival = found.get("epidemmo")
    rows = [
        [name, duration(seconds), f"{rival[0] / seconds:.0f}×" if rival else "-", f"{size:.1f}"]
        for name, (seconds, size) in found.items()
    ]
    title = f"{_RUNS:,} runs of SIR with 1,000 people over {_DAYS} days"
    print_table(title, ["Method", "Time", "Speed-up", "Mean recovered"], rows)


def _epidemmo() -> tuple[float, float]:
    """It is too slow to repeat. It uses every core, and starting its workers goes uncounted."""
    with contextlib.redirect_stdout(io.StringIO()):
        from epidemmo import Standard

        model = Standard.get_SIR_builder().build()
        model.set_start_stages(**_START)
        model.set_factors(**_RATES)
        model.get_stoch_variants(5, 100)
        started = time.perf_counter()
        states, _ = model.get_stoch_variants(_DAYS + 1, _RUNS)
        return time.perf_counter() - started, float(np.mean(states[:, -1, 2]))
