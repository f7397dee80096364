"""How often a start that is drawn across the bounds reaches the optimum of Boehm's problem."""

import time

import colloc
from benchmarks.cases import reference_folder
from benchmarks.timing import duration, print_table

_OPTIMUM, _REACHED = 138.222, 0.01
_STARTS, _SEEDS = 30, 3


def main() -> None:
    if (folder := reference_folder()) is None:
        print("The PEtab benchmark needs COLLOC_REFERENCE.")
        return
    problem = colloc.load(next((folder / "petab" / "problems").glob("Boehm*/*.yaml")))
    rows = []
    for seed in range(_SEEDS):
        started = time.process_time()
        result = problem.solve(starts=_STARTS, seed=seed, workers=1)
        seconds = time.process_time() - started
        verified = [one for one in result.multistart.starts if one.status == "converged"]
        reached = [one for one in verified if one.objective < _OPTIMUM + _REACHED]
        counts = [str(seed), str(len(verified)), str(len(reached))]
        rows.append([*counts, f"{result.objective:.6f}", duration(seconds)])
    header = ["Seed", "Converged", "At the optimum", "Best objective", "CPU time"]
    print_table(f"Boehm, {_STARTS} starts on one core", header, rows)
