"""Where the time of a solve goes, and how much of it is IPOPT's, which is the floor.

A few of colloc's classes get a stopwatch. Time belongs to the innermost one that is running, so the
parts add up to the whole. IPOPT's part has the evaluation of the NLP's functions in it, and the
search of a first solve has the building of its own integrators.
"""

import inspect
import pkgutil
import statistics
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any
from unittest import mock

from benchmarks.cases import TIMED, Case, available
from benchmarks.timing import print_table

# A class stands for its constructor and its public members.
_WATCHED = {
    "colloc.fitting.search.search:Search": "Search",
    "colloc.transcription.planning:Planner": "Mesh",
    "colloc.transcription.verification:Verifier": "Verification",
    "colloc.fitting.descent:Descender.tested": "Verification",
    "colloc.transcription.dynamics:Dynamics": "Building",
    "colloc.transcription.solver:Solver.programme": "Building",
    "colloc.transcription.collocation:Collocation.constraints": "Building",
    "colloc.transcription.ipopt:Ipopt.__init__": "Building",
    "colloc.transcription.ipopt:Ipopt.solver": "Building",
    "colloc.transcription.ipopt:Ipopt.run": "IPOPT",
}
_PARTS = ["Reading", "Building", "Search", "Mesh", "IPOPT", "Verification", "The rest"]
_ROUNDS = 11


class Stopwatch:
    """The seconds spent in each part, and the entries of `_WATCHED` that have run."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self.reached: set[str] = set()
        self._part, self._since = "", time.perf_counter()

    def run(self, part: str, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Call a function on a part's time."""
        outer = self._switch(part)
        try:
            return function(*args, **kwargs)
        finally:
            self._switch(outer)

    @contextmanager
    def attached(self) -> Iterator[None]:
        """A stretch in which everything in `_WATCHED` is timed."""
        with ExitStack() as patches:
            for entry in _WATCHED:
                for owner, name in _functions(entry):
                    timed = self._timed(entry, getattr(owner, name))
                    patches.enter_context(mock.patch.object(owner, name, timed))
            yield

    def _switch(self, part: str) -> str:
        now, before = time.perf_counter(), self._part
        self.seconds[before] += now - self._since
        self._part, self._since = part, now
        return before

    def _timed(self, entry: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            self.reached.add(entry)
            result = self.run(_WATCHED[entry], function, *args, **kwargs)
            if inspect.isgenerator(result):  # it works only when it is asked for an item
                return iter(lambda: self.run(_WATCHED[entry], next, result, None), None)
            return result

        return call


def _functions(entry: str) -> Iterator[tuple[Any, str]]:
    """Each function that an entry stands for, as an object and the attribute that holds it."""
    module, _, path = entry.partition(":")
    class_name, _, only = path.partition(".")
    try:
        owner = pkgutil.resolve_name(f"{module}:{class_name}")
        members = {only: vars(owner)[only]} if only else dict(vars(owner))
    except (ImportError, AttributeError, KeyError):
        raise RuntimeError(f"{entry} is gone. Give its new name in {__name__}.") from None
    for name, member in members.items():
        if only or name == "__init__" or not name.startswith("_"):
            if isinstance(member, cached_property):
                yield member, "func"
            elif inspect.isfunction(member):
                yield owner, name


def main(cases: Sequence[str] = TIMED) -> None:
    rows = [row for case in available(cases) for row in _rows(case)]
    header = ["Case", "Solve", *_PARTS, "All", "Without stopwatches", "IPOPT's share"]
    print_table("Where the time goes, in ms", header, rows)


def _rows(case: Case) -> Iterator[list[str]]:
    watch, problem = Stopwatch(), case.for_colloc()
    problem.solve()
    solves = {
        "first": lambda: watch.run("Reading", case.for_colloc).solve(),
        "again": problem.solve,
    }
    for name, solve in solves.items():
        plain, rounds = [], []
        for _ in range(_ROUNDS):
            started = time.perf_counter()
            solve()
            plain.append(time.perf_counter() - started)
            with watch.attached():
                watch.seconds.clear()
                watch.run("The rest", solve)
            rounds.append([watch.seconds[part] for part in _PARTS])
        if missed := _WATCHED.keys() - watch.reached:
            raise RuntimeError(f"A solve no longer runs {sorted(missed)}. Mend {__name__}.")
        parts = [statistics.median(column) for column in zip(*rounds, strict=True)]
        times = [
            f"{1e3 * seconds:.1f}" for seconds in (*parts, sum(parts), statistics.median(plain))
        ]
        yield [case.name, name, *times, f"{parts[_PARTS.index('IPOPT')] / sum(parts):.0%}"]
