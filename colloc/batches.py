"""Independent pieces of work, run over local processes with a progress bar.

IPOPT and MUMPS are not safe in threads, and solvers cannot be pickled. So each piece travels to a
process as plain data, and builds what it needs there.
"""

import signal
import sys
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from colloc.errors import require_count

T = TypeVar("T")


def run_batch(
    function: Callable[[Any], T], items: Sequence[Any], *, workers: int | None, title: str
) -> Generator[tuple[int, T | Exception], None, None]:
    """Each item's position with its result, or with the error that it raised, as they finish.

    `workers` is the number of processes, by default one for each core; 1 works in this process.
    Closing the iterator, as Ctrl-C does, ends the workers at once.
    """
    import joblib

    count = joblib.cpu_count() if workers is None else require_count("workers", workers)
    with _progress(title, len(items)) as advance, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*tasks.*(cancelled|not used)", UserWarning)
        parallel = joblib.Parallel(
            max(min(count, len(items)), 1),
            return_as="generator_unordered",
            batch_size=1,
            initializer=_leave_ctrl_c_to_the_parent,
        )
        tasks = (joblib.delayed(_guarded)(function, *numbered) for numbered in enumerate(items))
        with closing(parallel(tasks)) as results:
            for result in results:
                advance()
                yield result


def _guarded(function: Callable[[Any], T], position: int, item: Any) -> tuple[int, T | Exception]:
    try:
        return position, function(item)
    except Exception as error:  # one failure must not cost the batch
        return position, error


def _leave_ctrl_c_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def _progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """A bar on standard error, where a person is watching."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    with progress.Progress(
        progress.TextColumn(title),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=screen,
        transient=True,
        redirect_stdout=False,
        disable=not (screen.is_jupyter or (sys.stderr and sys.stderr.isatty())),
    ) as bar:
        task = bar.add_task(title, total=total)
        yield lambda: bar.advance(task)
