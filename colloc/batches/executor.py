"""`Executor`: the one way that every batch is run."""

import os
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from colloc.batches.cluster import on_cluster, require_cluster
from colloc.batches.fingerprint import fingerprint
from colloc.batches.journal import Journal
from colloc.batches.local import on_this_machine
from colloc.batches.work import Outcomes, inside_an_item
from colloc.errors import InputError, require_count, require_known
from colloc.files import PathLike
from colloc.limits import MOST_WORKERS

T = TypeVar("T")


@dataclass(frozen=True)
class Executor:
    """Where a batch runs.

    Attributes:
        workers: The number of local processes; 1 works in this one. By default a batch begins in
            this one, and moves to one for each core when that is worth their start.
        cluster: The address of a Dask scheduler, to use instead.
        resume: A folder that keeps finished work, for a batch that is killed to go on from.
    """

    workers: int | None = None
    cluster: str | None = None
    resume: PathLike | None = None
    #: The fingerprints of the batches so far, by title: a title may come again in one calculation.
    _begun: dict[str, list[str]] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if self.workers is not None:
            require_count("workers", self.workers, most=MOST_WORKERS)
        if self.cluster is not None:
            require_cluster(self.cluster)
        if self.resume is not None and not (
            isinstance(self.resume, str | os.PathLike) and os.fspath(self.resume)
        ):
            raise InputError(f"resume: expected the path of a folder, not {self.resume!r}.")

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Executor":
        """An executor from a function's remaining keywords."""
        require_known("options", "option", given, [one.name for one in fields(cls) if one.init])
        return cls(**given)

    def map(
        self, function: Callable[[Any], T], items: Iterable[Any], title: str
    ) -> list[T | Exception]:
        """Each item's result, or the error that it raised, in order."""
        with closing(self.run(function, list(items), title)) as batch:
            outcomes = dict(batch)
        return [outcomes[position] for position in range(len(outcomes))]

    def run(
        self, function: Callable[[Any], T], items: Sequence[Any], title: str
    ) -> Generator[tuple[int, T | Exception], None, None]:
        """Each item's position with its result, or with the error that it raised, as they finish.

        Closing the iterator, as Ctrl-C does, ends the workers at once.
        """
        waiting = dict(enumerate(items))
        journal = self._journal(function, items, title)
        for position, outcome in journal.finished(len(items)) if journal else ():
            del waiting[position]
            yield position, outcome
        if not waiting:
            return
        with (
            _progress(title, len(items) - len(waiting), len(items)) as advance,
            closing(self._outcomes(function, waiting)) as outcomes,
        ):
            for position, outcome in outcomes:
                if journal:
                    journal.keep(position, outcome)
                advance()
                yield position, outcome

    def _outcomes(self, function: Callable[[Any], Any], items: Mapping[int, Any]) -> Outcomes:
        if inside_an_item():  # the outer batch has the cores already
            return on_this_machine(function, items, 1)
        if self.cluster is not None:
            return on_cluster(function, items, self.cluster)
        return on_this_machine(function, items, self.workers)

    def _journal(
        self, function: Callable[[Any], Any], items: Sequence[Any], title: str
    ) -> Journal | None:
        if self.resume is None or not len(items):
            return None
        mark, begun = fingerprint((function, list(items))), self._begun.setdefault(title, [])
        if mark not in begun:
            begun.append(mark)
        return Journal(self.resume, title, begun.index(mark) + 1, mark)


@contextmanager
def _progress(title: str, done: int, total: int) -> Iterator[Callable[[], None]]:
    """A bar on standard error, where a person is watching."""
    from rich import console, progress

    screen = console.Console(stderr=True)
    watched = screen.is_jupyter or (sys.stderr and sys.stderr.isatty())
    with progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
        console=screen,
        transient=True,
        redirect_stdout=False,
        disable=not watched or inside_an_item(),
    ) as bar:
        task = bar.add_task(title, total=total, completed=done)
        yield lambda: bar.advance(task)
