"""`Progress`: what a running fit has reached, to show and to keep at an early stop."""

import logging
import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from colloc.arrays import Floats
from colloc.batches.work import inside_an_item
from colloc.objective.point import Point

# In seconds. A fit that ends sooner than the first shows nothing.
_QUIET, _BETWEEN_LINES, _BETWEEN_RECORDS = 2.0, 0.2, 5.0

_log = logging.getLogger(__name__)


class Progress:
    """The points that the descents of one solve have reached."""

    def __init__(self) -> None:
        self._began, self._steps, self._width = time.monotonic(), 0, 0
        self._line_at, self._record_at = _QUIET, _QUIET
        # Values can be compared only among points of one kind, on the same rows of the data.
        self._best: dict[tuple[bool, int], tuple[float, Floats]] = {}

    @property
    def best_points(self) -> list[Floats]:
        """The best θ of each kind of descent."""
        return [theta for _, theta in self._best.values()]

    def note(self, theta: Floats, value: float, kind: tuple[bool, int]) -> None:
        """Count a step. `kind` says whether it is one of the search, and on how many rows."""
        self._steps += 1
        if value < self._best.get(kind, (math.inf,))[0] or kind not in self._best:
            self._best[kind] = value, theta
        if (seconds := time.monotonic() - self._began) > self._line_at:
            what = "Searching, sum of squares" if kind[0] else "Descending, objective"
            line = f"{what} {self._best[kind][0]:.9g} after {self._steps} steps, {seconds:.0f} s"
            self._line_at = seconds + _BETWEEN_LINES
            self._show(line)
            if seconds > self._record_at:
                self._record_at = seconds + _BETWEEN_RECORDS
                _log.info("%s.", line)

    def _show(self, line: str) -> None:
        watched = sys.stderr and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        if watched and (line or self._width) and not inside_an_item():
            print(f"\r{line:<{self._width}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self._width = len(line)


_current: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def watching() -> Iterator[Progress]:
    """A stretch in which every descent of this thread reports its steps."""
    token = _current.set(progress := Progress())
    try:
        yield progress
    finally:
        _current.reset(token)
        progress._show("")


def report(point: Point) -> None:
    """Tell whoever is watching of a step."""
    if progress := _current.get():
        progress.note(point.x, point.value, (point.is_search, point.objective.count))


def report_value(theta: Floats, value: float) -> None:
    """The same for a method that has only the objective's value."""
    if progress := _current.get():
        progress.note(theta.copy(), value, (False, 0))
