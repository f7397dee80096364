"""`read_table` beside `pandas.read_csv`, on a million rows and on a small clean file."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import colloc
from benchmarks.memory import with_megabytes
from benchmarks.timing import duration, median_seconds, print_table

_ROWS = 1_000_000
_SCHOOL = Path(__file__).parent.parent / "examples" / "school.csv"


def main() -> None:
    random = np.random.default_rng(0)
    values = {
        "cases": random.poisson(900, _ROWS),
        "deaths": random.poisson(9, _ROWS),
        "rate": random.uniform(0, 50, _ROWS).round(4),
    }
    days = pd.date_range("2020-01-01", periods=1000)
    regions = np.tile([f"Region {number}" for number in range(_ROWS // 1000)], 1000)
    minutes = np.datetime64("2020-01-01T00:00") + np.arange(_ROWS)
    one = {"where": {"region": "Region 7"}}
    german = {"sep": ";", "decimal": ","}
    cases: list[tuple[str, dict[str, Any], dict[str, Any], dict[str, Any]]] = [
        ("Numeric times", {"t": np.arange(_ROWS) / 8}, {}, {}),
        ("ISO times, all distinct", {"date": minutes.astype(str)}, {}, {}),
        (
            "1,000 regions, one chosen",
            {"date": days.strftime("%Y-%m-%d").repeat(1000), "region": regions},
            {},
            one,
        ),
        (
            "The same summed; 31.01.2020 and 1,5",
            {"date": days.strftime("%d.%m.%Y").repeat(1000), "region": regions},
            german,
            {"repeats": "sum"},
        ),
    ]
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "table.csv"
        for name, keys, style, options in cases:
            pd.DataFrame(keys | values).to_csv(file, index=False, **style)
            rows.append([name, *_compare(str(file), style, options)])
    header = ["Table", "pandas", "colloc", "Ratio", "pandas, MB", "colloc, MB", "Ratio"]
    print_table("Reading a million rows", header, rows)
    small = median_seconds({"colloc": lambda: colloc.read_table(_SCHOOL, "date")}, seconds=0.5)
    print(f"\nThe school table, of 14 rows, reads in {duration(small['colloc'])}.")


def _compare(file: str, style: dict[str, Any], options: dict[str, Any]) -> list[str]:
    readers = {
        "pandas": partial(pd.read_csv, file, **style),
        "colloc": partial(colloc.read_table, file, **options),
    }
    times = median_seconds(readers, seconds=1)
    row = [*map(duration, times.values()), f"{times['colloc'] / times['pandas']:.2f}×"]
    theirs, ours = (with_megabytes(partial(_discard, read))[1] for read in readers.values())
    return [*row, f"{theirs:.0f}", f"{ours:.0f}", f"{ours / theirs:.2f}×"]


def _discard(read: Callable[[], object]) -> None:
    """A million rows need not be sent back from the process that measures them."""
    read()
