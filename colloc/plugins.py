"""Ready models and studies, which any installed package can offer through an entry point.

An entry point in the group `colloc.models` or `colloc.studies` names a mapping from names to
models, or to study functions.
"""

from functools import cache
from typing import Any

MODELS, STUDIES = "colloc.models", "colloc.studies"


@cache
def offered(group: str) -> dict[str, Any]:
    """Everything that installed packages offer in a group, by name."""
    from importlib.metadata import entry_points

    found: dict[str, Any] = {}
    for entry in sorted(entry_points(group=group), key=lambda entry: entry.name):
        found |= entry.load()
    return found
