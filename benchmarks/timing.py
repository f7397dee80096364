"""Timing that a noisy machine cannot tilt: rivals take turns, and each keeps its median."""

import signal
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager


def median_seconds(
    rivals: Mapping[str, Callable[[], object]], seconds: float = 3.0, fewest: int = 3
) -> dict[str, float]:
    """Each rival's median time over rounds that last about `seconds` in all.

    A first round goes uncounted: it pays for imports and for loading shared libraries.
    """
    for run in rivals.values():
        run()
    times: dict[str, list[float]] = {name: [] for name in rivals}
    deadline, rounds = time.perf_counter() + seconds, 0
    while rounds < fewest or time.perf_counter() < deadline:
        for name, run in rivals.items():
            started = time.perf_counter()
            run()
            times[name].append(time.perf_counter() - started)
        rounds += 1
    return {name: statistics.median(values) for name, values in times.items()}


@contextmanager
def at_most(seconds: float) -> Iterator[None]:
    """Press Ctrl-C when the time is up, which no tool takes for a failed trial.

    It comes out as TimeoutError. The time is the processor's, which a busy machine does not use up.
    """
    pressed = False

    def press(*_: object) -> None:
        nonlocal pressed
        pressed = True
        signal.raise_signal(signal.SIGINT)

    # A process that was started in the background ignores Ctrl-C.
    interrupt = signal.signal(signal.SIGINT, signal.default_int_handler)
    alarm = signal.signal(signal.SIGPROF, press)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    except KeyboardInterrupt:
        if not pressed:
            raise
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, alarm)
        signal.signal(signal.SIGINT, interrupt)
    if pressed:
        raise TimeoutError


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """A Markdown table."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    print(f"\n{title}\n")
    for row in (header, ["-" * width for width in widths], *rows):
        print(
            "| " + " | ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)) + " |",
            flush=True,
        )


def duration(seconds: float) -> str:
    """A time with a fitting unit."""
    return f"{seconds:.2f} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"
