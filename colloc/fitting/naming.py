"""What things are called in a fit with several data sets, or with a parameter that varies."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from colloc.errors import InputError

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


@contextmanager
def within(name: str) -> Iterator[None]:
    """Name the data set in any complaint about the input."""
    try:
        yield
    except InputError as error:
        if name == ONLY:
            raise
        raise InputError(f"datasets.{name}: {error}") from None
