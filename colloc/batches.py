"""Independent pieces of work, run over local processes with a progress bar.

IPOPT and MUMPS are not safe in threads, and solvers cannot be pickled. So each piece travels to a
process as plain data, and builds what it needs there.
"""

import signal
import sys
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from colloc.errors import require_count, require_known
from colloc.files import PathLike

T = TypeVar("T")


@dataclass(frozen=True)
class Executor:
    """Where a batch runs.

    Attributes:
        workers: The number of local processes, by default one for each core; 1 works in this one.
        cluster: The address of a Dask scheduler, to use instead.
        resume: A folder that keeps finished work, for a batch that is killed to go on from.
    """

    workers: int | None = None
    cluster: str | None = None
    resume: PathLike | None = None

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_count("workers", self.workers)

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Executor":
        """An executor from a function's remaining keywords."""
        require_known("options", "option", given, [field.name for field in fields(cls)])
        return cls(**given)

    def map(
        self, function: Callable[[Any], T], items: Iterable[Any], title: str
    ) -> list[T | Exception]:
        """Each item's result, or the error that it raised, in order."""
        return [
            result
            for _, result in sorted(
                self.run(function, list(items), title), key=lambda pair: pair[0]
            )
        ]

    def run(
        self, function: Callable[[Any], T], items: Sequence[Any], title: str
    ) -> Generator[tuple[int, T | Exception], None, None]:
        """Each item's position with its result, or with the error that it raised, as they finish.

        Closing the iterator, as Ctrl-C does, ends the workers at once.
        """
        import joblib

        count = self.workers or joblib.cpu_count()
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
