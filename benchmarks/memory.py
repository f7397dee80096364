"""Memory as the rise in a fresh process's peak resident size, which counts C libraries too."""

import contextlib
import ctypes
import gc
import multiprocessing
import resource
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any


def with_megabytes(run: Callable[[], Any], warm_up: Callable[[], Any] = tuple) -> tuple[Any, float]:
    """What `run` returns, and the memory that it takes beyond its imports and `warm_up`."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(_measured, run, warm_up).result()


def _measured(run: Callable[[], Any], warm_up: Callable[[], Any]) -> tuple[Any, float]:
    warm_up()
    _forget_the_peak()
    before = _peak()
    return run(), max(_peak() - before, 0.1)


def _forget_the_peak() -> None:
    """Memory that the warm-up has freed would otherwise hide the first megabytes of the run."""
    gc.collect()
    with contextlib.suppress(AttributeError, OSError):  # only Linux, with glibc, can
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")


def _peak() -> float:
    """A child inherits its parent's `ru_maxrss` on Linux, so its own record is preferred."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2
