"""One round over the sources, in which each lands whole or is reported."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from colloc.data.store.database import transaction
from colloc.data.store.delivery import deliver
from colloc.data.store.download import without_secrets
from colloc.data.store.landing import Outcome, land, rank
from colloc.data.store.moments import Moment, now, read_moment
from colloc.data.store.queries import Store
from colloc.data.store.source import Source
from colloc.errors import InputError


@dataclass(frozen=True, repr=False)
class Collection:
    """What `collect` did: the `store`, and an outcome for each of the `sources`."""

    store: Store
    sources: list[Outcome]

    @property
    def status(self) -> str:
        """Either "collected", if every source landed, or "incomplete"."""
        return "incomplete" if any(outcome.error for outcome in self.sources) else "collected"

    @property
    def warnings(self) -> list[str]:
        """The sources' warnings, each after its source's name."""
        return [f"{one.source}: {warning}" for one in self.sources for warning in one.warnings]

    def to_dict(self) -> dict[str, Any]:
        """The report, ready for `json.dumps`."""
        return {
            "status": self.status,
            "store": str(self.store.path),
            "sources": [asdict(outcome) for outcome in self.sources],
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        lines = [f"{self.store.path}: {self.status}"]
        for one in self.sources:
            tally = f"{one.values} values, {one.new} new, {one.revised} revised"
            lines.append(f"  {one.source}: " + (f"FAILED: {one.error}" if one.error else tally))
        return "\n".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])


def collect_into(path: Path, sources: Sequence[Source], at: Moment = None) -> Collection:
    """Collect the sources. `at` backdates the collection, for archived copies of them."""
    moment = None if at is None else read_moment(at, "at", end_of_day=False)
    if moment and moment > now():
        raise InputError(f"at: {moment} lies in the future.")
    with transaction(path, write=True) as connection:
        latest = connection.execute("SELECT max(collected) FROM collections").fetchone()[0]
    if moment and latest and moment < latest:
        raise InputError(f"at: {path} was collected later, at {latest}. Start with the oldest.")
    return Collection(Store(path), [_collect(path, source, moment) for source in sources])


def _collect(path: Path, source: Source, moment: str | None) -> Outcome:
    try:
        given = deliver(source)  # Before the lock is taken, since a download may be slow.
        with transaction(path, write=True) as connection:
            outcome = land(connection, source, given, moment or now())
    except InputError as error:
        with transaction(path, write=True) as connection:
            rank(connection, source, moment or now())
        return Outcome(source.name, error=_discreet(str(error), source))
    return replace(outcome, warnings=[_discreet(warning, source) for warning in outcome.warnings])


def _discreet(message: str, source: Source) -> str:
    """A message may quote the source, which must not reveal a secret or steer a terminal."""
    if isinstance(source.location, str):
        message = without_secrets(message, source.location)
    return "".join(letter if letter.isprintable() else " " for letter in message)
