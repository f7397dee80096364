"""How often each kind of 95% interval holds the truth, over simulated outbreaks.

It takes several minutes, so `make bench` leaves it out: run `python -m benchmarks coverage`.
"""

from functools import partial

import numpy as np

import colloc
from benchmarks.timing import print_table
from colloc.batches import Executor
from problems.models import sir

_OUTBREAKS = 500
# A bootstrap is many fits, so it runs on fewer outbreaks. The least and the greatest of 39 samples
# are a 95% interval.
_BOOTSTRAPPED, _SAMPLES = 150, 39
_TRUTH = {"beta": 0.5, "gamma": 0.2}
_START = {"S": 9980, "I": 20, "R": 0}
_DAYS = np.arange(60.0)
_OBSERVED = {
    "normal": {"value": "I", "noise": "normal"},
    "negbin": {"incidence": "infection", "noise": "negbin"},
}


def main() -> None:
    rows = []
    for noise in _OBSERVED:
        found = Executor().map(partial(_all_kinds, noise), range(_OUTBREAKS), noise)
        done = [one for one in found if not isinstance(one, Exception)]
        for kind in ("wald", "profile", "bootstrap"):
            hits = np.array([one[kind] for one in done if kind in one])
            shares = [f"{share:.1%}" for share in hits.mean(axis=0)]
            rows.append([noise, kind, str(len(hits)), str(len(found) - len(done)), *shares])
    print_table(
        "Coverage of 95% intervals", ["Noise", "Kind", "Outbreaks", "Failed", *_TRUTH], rows
    )


def _all_kinds(noise: str, number: int) -> dict[str, list[bool]]:
    return covers(noise, number, ["wald", "profile", *["bootstrap"] * (number < _BOOTSTRAPPED)])


def covers(noise: str, number: int, kinds: list[str]) -> dict[str, list[bool]]:
    """For each kind of interval on one outbreak, whether it contains the true β, and γ."""
    random = np.random.default_rng([list(_OBSERVED).index(noise), number])
    states = colloc.simulate(sir, np.arange(len(_DAYS) + 1), initial=_START, parameters=_TRUTH)
    if noise == "normal":
        data = random.normal(states["I"][:-1], 100)
    else:
        data = random.negative_binomial(10, 10 / (10 - np.diff(states["S"])))
    result = colloc.fit(
        sir,
        {"day": _DAYS, "cases": data},
        time="day",
        observe={"cases": _OBSERVED[noise]},
        parameters=dict.fromkeys(_TRUTH, colloc.Free(1)),
        initial=_START,
    )
    covered = {}
    for kind in kinds:
        found = colloc.intervals(result, kind, derived=[], samples=_SAMPLES, seed=number, workers=1)
        covered[kind] = [
            found[name][0] <= value <= found[name][1] for name, value in _TRUTH.items()
        ]
    return covered
