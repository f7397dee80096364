"""What many conditions cost beside one, when each has a step input at a time of its own."""

from collections.abc import Callable
from functools import partial

import numpy as np

import colloc
from benchmarks.timing import duration, median_seconds, print_table

_STATES, _COUNTS = 20, (1, 4, 16)
_TRUTH = {"gain": 1.5, "loss": 0.8, "half": 0.6}


def main() -> None:
    rivals = {str(count): _fit(count) for count in _COUNTS}
    seconds = median_seconds(rivals, seconds=3.0)
    rows = [[name, duration(own), f"{own / seconds['1']:.1f}×"] for name, own in seconds.items()]
    print_table(f"Conditions of {_STATES} states", ["Conditions", "Time", "Beside one"], rows)


def _fit(count: int) -> Callable[[], colloc.FitResult]:
    """A first solve of a cascade, whose middle and end are seen."""
    odes = {f"x{i}": f"gain*x{i - 1}/(half + x{i - 1}) - loss*x{i}" for i in range(1, _STATES)}
    model = colloc.Model({"x0": "where(t > on, 1, 0) - loss*x0"} | odes)
    initial, times = dict.fromkeys(model.states, 0.0), np.linspace(0, 30, 31)
    random, seen, data = np.random.default_rng(0), ["x9", f"x{_STATES - 1}"], {}
    for index, on in enumerate(np.linspace(1.3, 9.1, count).tolist()):
        run = colloc.simulate(model, times, parameters=_TRUTH | {"on": on}, initial=initial)
        table = {name: run[name] + random.normal(0, 0.02, len(times)) for name in seen}
        data[f"condition {index}"] = colloc.Dataset({"t": times} | table, parameters={"on": on})
    free = {name: colloc.Free(1.2 * value, 0) for name, value in _TRUTH.items()}
    observe = {name: name for name in seen}
    return partial(
        colloc.fit, model, data, time="t", observe=observe, parameters=free, initial=initial
    )
