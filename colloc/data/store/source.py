"""`Source`: where figures come from, and how they map to the store's regions and series."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Limits:
    """`timeout` is the seconds that one attempt at a download may take in all."""

    megabytes: float = 100.0
    timeout: float = 60.0
    retries: int = 2

    @property
    def most_bytes(self) -> int:
        """The largest body allowed, packed or unpacked."""
        return int(self.megabytes * 1e6)


@dataclass(frozen=True)
class Source:
    """`location` is a path, or an address as text. `columns` gives each series' column.

    The lower `priority` wins, and then the lower `position` in the list of sources. `options`
    go to `read_table`.
    """

    name: str
    location: Path | str = field(repr=False)  # An address may hold a password.
    columns: Mapping[str, str]
    priority: int
    position: int
    region: str | None = None
    region_column: str | None = None
    rename: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    limits: Limits = Limits()
    least_share: float = 0.8
    open_end: bool = False
