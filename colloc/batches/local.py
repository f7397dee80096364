"""A batch on this machine.

Each worker is a pool of one process, fed by a thread of its own. So a worker that dies takes only
its own item with it, and it is known which one that was.
"""

import os
import pickle
import queue
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, wait
from contextlib import closing, suppress
from multiprocessing import resource_tracker
from typing import Any

import colloc
from colloc.batches.work import Outcomes, attempt, lost, pack, perform
from colloc.interrupts import raise_if_interrupted

# Seconds: for a process to start and import colloc, and for a running one to take up a new batch.
_COLD_START, _WARM_START = 1.0, 0.1
_IDLE_SECONDS, _GLANCE = 300, 0.05
_TRIES = 3
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
_CANNOT_TRAVEL = object()

_idle_pools: list[Any] = []


def on_this_machine(
    function: Callable[[Any], Any], items: Mapping[int, Any], workers: int | None
) -> Outcomes:
    """Run the items in `workers` processes; with None, here until more are worth starting."""
    count = min(workers or _cores(), len(items))
    packed = None
    if count > 1:
        with suppress(Exception):  # what cannot be pickled can still be run here
            packed = pack(function)
    if packed is None:
        for position, item in items.items():
            yield position, attempt(function, item)
        return

    with closing(_Crew(packed, items, count)) as crew:
        left = len(items)
        if workers is None:
            for finished in _while_short(function, crew):
                left -= 1
                yield finished
        crew.start()
        for _ in range(left):
            position, outcome = crew.next_finished()
            if outcome is _CANNOT_TRAVEL:
                outcome = attempt(function, items[position])
            yield position, outcome


def _cores() -> int:
    import joblib

    return joblib.cpu_count()


def _while_short(function: Callable[[Any], Any], crew: "_Crew") -> Iterator[tuple[int, Any]]:
    """Run items here, until the crew would save more time than it takes to start."""
    cost = _WARM_START if len(_idle_pools) >= crew.size else _COLD_START
    spent: list[float] = []
    while not crew.started and (taken := crew.take()):
        # The others should not wait for an item that turns out to be long.
        alarm = threading.Timer(_COLD_START, crew.start)
        began = time.perf_counter()
        try:
            alarm.start()
            outcome = attempt(function, taken[1])
        finally:
            alarm.cancel()
        spent.append(time.perf_counter() - began)
        yield taken[0], outcome
        # The first item also pays for what is built once, so it is no guide to the others.
        if (typical := spent[1:]) and (left := len(crew.waiting)):
            alone = left * sum(typical) / len(typical)
            if alone - alone / min(crew.size, left) > cost + spent[0] - min(spent):
                return


class _Crew:
    """Workers that take items from one queue."""

    def __init__(self, function: bytes, items: Mapping[int, Any], size: int) -> None:
        self.size, self.waiting, self.started = size, deque(items.items()), False
        self._function = function
        self._finished: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._threads: list[threading.Thread] = []
        self._lock, self._closed = threading.Lock(), False

    def start(self) -> None:
        with self._lock:
            if self.started or self._closed:
                return
            self.started = True
            for _ in range(min(self.size, len(self.waiting))):
                thread = threading.Thread(target=self._feed, daemon=True)
                thread.start()
                self._threads.append(thread)

    def take(self) -> tuple[int, Any] | None:
        try:
            return self.waiting.popleft()
        except IndexError:
            return None

    def next_finished(self) -> tuple[int, Any]:
        while True:
            raise_if_interrupted()
            with suppress(queue.Empty):  # on Windows, an endless wait is deaf to Ctrl-C
                return self._finished.get(timeout=_GLANCE)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for thread in self._threads:
            thread.join()

    def _feed(self) -> None:
        _block_ctrl_c()
        while not self._closed and (taken := self.take()):
            try:
                outcome = self._outcome(pack(taken[1]))
            except BaseException:  # whatever it was, the caller is waiting for this item
                outcome = _CANNOT_TRAVEL
            self._finished.put((taken[0], outcome))

    def _outcome(self, item: bytes) -> Any:
        for number in range(_TRIES):
            pool, reusable = _new_pool() if number else _any_pool(), False
            try:
                future = pool.submit(perform, colloc.__version__, self._function, item)
                while not wait([future], _GLANCE).done:
                    if self._closed:
                        return None
                reusable = not isinstance(future.exception(), BrokenExecutor)
                return pickle.loads(future.result())
            except BrokenExecutor:
                continue
            finally:
                if reusable:
                    _idle_pools.append(pool)
                else:
                    pool.shutdown(kill_workers=True)
        return lost()


def _block_ctrl_c() -> None:
    """Block SIGINT in this thread. Its workers inherit that, and so are safe until `_serve`."""
    if hasattr(signal, "pthread_sigmask"):
        # The first worker would start this tracker, whose start unblocks the signal again.
        with suppress(OSError):  # then no worker starts either, and the items are run here
            resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def _any_pool() -> Any:
    try:
        return _idle_pools.pop()
    except IndexError:
        return _new_pool()


def _new_pool() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    return ProcessPoolExecutor(
        1,
        timeout=_IDLE_SECONDS,
        initializer=_serve,
        initargs=(os.getpid(),),
        env={name: os.environ.get(name, "1") for name in _THREAD_LIMITS},
    )


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive one that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


if hasattr(os, "register_at_fork"):  # a forked child has none of the threads that serve the pools
    os.register_at_fork(after_in_child=_idle_pools.clear)
