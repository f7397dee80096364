"""The largest requests that colloc accepts. A larger one is refused before it fills the memory.

The limits are counts, so the same request is accepted or refused on every machine.
"""

import math
from collections.abc import Mapping

from colloc.errors import InputError, require_count

#: Of starts, bootstrap samples and draws.
MOST_REPEATS = 100_000
#: Of the numbers in one array. A calculation keeps several such arrays, at 400 MB each.
MOST_VALUES = 50_000_000
MOST_WORKERS = 1024
#: Of the nodes in one grid, whose matrices are dense.
MOST_NODES = 20_000
#: Of the states times the points of a given mesh. IPOPT needs about 6 kB for each.
MOST_VARIABLES = 500_000
#: Of the entries in the dense blocks of its Jacobian, at about 300 bytes each.
MOST_ENTRIES = 5_000_000


def require_product(place: str, factors: Mapping[str, int], most: int = MOST_VALUES) -> None:
    """Refuse sizes that are too large together. Each is named by what it counts."""
    if (product := math.prod(factors.values())) > most:
        sizes = " × ".join(f"{size:,} {name}" for name, size in factors.items())
        raise InputError(f"{place}: {sizes} is {product:,}, and the limit is {most:,}.")


def require_repeats(place: str, value: object, least: int = 1, unknowns: int = 1) -> int:
    """`value` as a count of starts, samples or draws, each of which has so many `unknowns`."""
    count = require_count(place, value, least, MOST_REPEATS)
    # A start may screen dozens of points, and its record is a dict.
    require_product(place, {place: count, "unknowns": unknowns}, MOST_VALUES // 10)
    return count
