"""One item of a batch: how it is run, and how it travels to another process and back."""

import pickle
import threading
from collections.abc import Callable, Generator
from contextvars import ContextVar
from functools import lru_cache
from typing import Any

import colloc

#: Each item's position with its result or its error, as they finish.
Outcomes = Generator[tuple[int, Any], None, None]

_inside = ContextVar("inside_an_item", default=False)
# A Dask worker may have several threads, and IPOPT is not safe in them.
_one_at_a_time = threading.Lock()


def inside_an_item() -> bool:
    """Whether the caller is itself part of a batch."""
    return _inside.get()


def attempt(function: Callable[[Any], Any], item: Any) -> Any:
    """The item's result, or the error that it raised."""
    before = _inside.set(True)
    try:
        return function(item)
    except Exception as error:  # one failure must not cost the batch
        return error
    finally:
        _inside.reset(before)


def pack(value: Any) -> bytes:
    """A pickle that can also hold a lambda, or a function of a script or a notebook."""
    import cloudpickle

    return cloudpickle.dumps(value)


def perform(version: str, function: bytes, item: bytes) -> bytes:
    """What a worker does. It raises only if the work or its result cannot travel."""
    if version != colloc.__version__:
        raise RuntimeError(f"a worker has colloc {colloc.__version__}, not {version}")
    with _one_at_a_time:
        outcome = attempt(_unpacked(function), pickle.loads(item))
        if isinstance(outcome, Exception):
            try:
                pickle.loads(pack(outcome))
            except Exception:  # such as a class whose arguments are not its `args`
                outcome = RuntimeError(f"{type(outcome).__name__}: {outcome}")
        return pack(outcome)


def lost() -> Exception:
    """The outcome of an item that no worker survives."""
    return RuntimeError("Each worker that ran this died. It may need more memory than there is.")


@lru_cache(maxsize=1)
def _unpacked(function: bytes) -> Callable[[Any], Any]:
    """Kept, so that a worker's items share what the function builds, as they do in one process."""
    return pickle.loads(function)
