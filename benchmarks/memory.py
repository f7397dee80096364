"""Memory as the rise in a fresh process's peak resident size, which counts C libraries too."""

import multiprocessing
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path


def peak_megabytes(run: Callable[[], object], warm_up: Callable[[], object] | None = None) -> float:
    """The memory that `run` takes. Its imports, and whatever `warm_up` loads, are not counted."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_rise, run, warm_up).result()


def _rise(run: Callable[[], object], warm_up: Callable[[], object] | None) -> float:
    if warm_up:
        warm_up()
    before = _peak()
    run()
    return max(_peak() - before, 0.1)


def _peak() -> float:
    """A child inherits its parent's `ru_maxrss` on Linux, so its own record is preferred."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
