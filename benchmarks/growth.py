"""What ten times the rows, or ten times the mesh, costs in time and memory.

Memory is the rise in peak resident size over one fit, in a fresh process, so that it counts what
CasADi and IPOPT allocate too.
"""

import contextlib
import multiprocessing
import resource
from functools import partial
from pathlib import Path

import numpy as np

import colloc
from benchmarks.timing import duration, median_seconds, print_table

_SEIR = {
    "infection": ("S", "E", "beta*S*I"),
    "onset": ("E", "I", "sigma*E"),
    "recovery": ("I", "R", "gamma*I"),
}
_TRUTH = {"beta": 0.5, "sigma": 0.25, "gamma": 0.125}
_INITIAL = {"S": 0.999, "E": 0.0, "I": 0.001, "R": 0.0}
_STEPS = {
    "rows": [{"rows": rows} for rows in (1_000, 10_000, 100_000)],
    "mesh points": [{"intervals": intervals} for intervals in (20, 200, 2_000)],
}


def main() -> None:
    table = []
    for name, sizes in _STEPS.items():
        times = median_seconds({str(size): partial(_fit, **size) for size in sizes}).values()
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            peaks = pool.map(_megabytes, sizes, chunksize=1)
        before = None
        for size, seconds, peak in zip(sizes, times, peaks, strict=True):
            count = size.get("rows") or 8 * size["intervals"]
            ratios = (
                [f"{seconds / before[0]:.1f}×", f"{peak / before[1]:.1f}×"] if before else ["", ""]
            )
            table.append(
                [f"{count:,} {name}", duration(seconds), ratios[0], f"{peak:.1f} MB", ratios[1]]
            )
            before = seconds, peak
    print_table("Growth of one SEIR fit", ["Size", "Time", "Step", "Memory", "Step"], table)


def _fit(rows: int = 100, intervals: int | None = None) -> None:
    model, times = colloc.Model(flows=_SEIR), np.linspace(0, 150, rows)
    exact = colloc.simulate(model, times, parameters=_TRUTH, initial=_INITIAL)
    noise = 1 + 0.03 * np.random.default_rng(0).standard_normal((2, rows))
    colloc.fit(
        model,
        {"t": times, "I": exact["I"] * noise[0], "R": exact["R"] * noise[1]},
        time="t",
        observe={"I": "I", "R": "R"},
        parameters={name: colloc.Free(0.3, lower=0) for name in _TRUTH},
        initial=_INITIAL,
        mesh=intervals and (intervals, 8),
        refine=intervals is None,
    )


def _megabytes(size: dict[str, int]) -> float:
    with contextlib.suppress(colloc.SolveError):
        _fit(rows=5, intervals=1)  # loads the libraries, whose size is not the fit's
    before = _peak_megabytes()
    _fit(**size)
    return max(_peak_megabytes() - before, 0.1)


def _peak_megabytes() -> float:
    """A child inherits its parent's `ru_maxrss` on Linux, so its own record is preferred."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
