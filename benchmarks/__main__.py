"""Run the benchmarks that are named on the command line, or all of them."""

import argparse
import importlib
import inspect
from pathlib import Path

from benchmarks.cases import NAMES

BENCHMARKS = [
    "speed",
    "breakdown",
    "comparison",
    "starting",
    "evolution",
    "growth",
    "conditions",
    "reading",
    "stochastic",
    "intervals",
    "control",
]
# Too long to run unasked.
ON_REQUEST = ["coverage", "forecasts", "petab"]


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    known = ", ".join(BENCHMARKS + ON_REQUEST)
    parser.add_argument("names", nargs="*", default=BENCHMARKS, metavar="NAME", help=known)
    add = parser.add_argument
    add("--cases", nargs="+", choices=NAMES, help="for speed, breakdown and comparison")
    add("--guesses", type=int, help="for comparison: how many random guesses a case gets")
    add("--cap", type=float, help="for comparison and petab: the seconds for random starts")
    add("--models", type=Path, help="for those two: where AMICI's compiled models are kept")
    add("--parts", nargs="+", help="for petab: any of nominal, gradient, fit and starts")
    add("--problems", nargs="+", help="for petab: the problems' first authors, such as Boehm")
    options = {key: value for key, value in vars(parser.parse_args()).items() if value is not None}
    names = options.pop("names")
    for name in names:
        if name not in BENCHMARKS + ON_REQUEST:
            parser.error(f"unknown benchmark {name!r}. Choose from: {known}.")
    runs = [importlib.import_module(f"benchmarks.{name}").main for name in names]
    taken = [options.keys() & inspect.signature(run).parameters for run in runs]
    for key in options.keys() - set().union(*taken):
        parser.error(f"--{key} is not an option of {' or '.join(names)}.")
    for run, keys in zip(runs, taken, strict=True):
        run(**{key: options[key] for key in keys})


if __name__ == "__main__":
    main()
