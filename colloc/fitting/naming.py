"""What things are called in a fit with several data sets, or with a parameter that varies."""

from collections.abc import Mapping
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from colloc.errors import naming

#: The name of the data set in a fit that has only one.
ONLY = ""

Estimates = dict[str, Any]


def in_dataset(name: str, dataset: str) -> str:
    """What belongs to one of several data sets has its name in brackets: cases[north]."""
    return name if dataset == ONLY else f"{name}[{dataset}]"


def flattened(estimates: Mapping[str, Any]) -> dict[str, float]:
    """One number for each name. Those of a parameter that varies are named like beta[3]."""
    flat: dict[str, float] = {}
    for name, value in estimates.items():
        if isinstance(value, list):
            flat |= {f"{name}[{index}]": one for index, one in enumerate(value)}
        else:
            flat[name] = value
    return flat


def within(name: str) -> AbstractContextManager[None]:
    """Name the data set in any complaint about the input."""
    return nullcontext() if name == ONLY else naming(f"datasets.{name}")
