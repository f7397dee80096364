"""Run the benchmarks that are named on the command line, or all of them."""

import importlib
import sys

BENCHMARKS = [
    "speed",
    "starting",
    "evolution",
    "growth",
    "reading",
    "stochastic",
    "intervals",
    "control",
]
# Too long to run unasked.
ON_REQUEST = ["coverage", "forecasts"]

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHMARKS:
        if name not in BENCHMARKS + ON_REQUEST:
            sys.exit(
                f"Unknown benchmark {name!r}. Choose from: {', '.join(BENCHMARKS + ON_REQUEST)}."
            )
        importlib.import_module(f"benchmarks.{name}").main()
