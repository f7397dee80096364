"""A digest of what a batch computes, which is the same in every process.

The bytes of a pickle will not do: they change as cached properties fill, with which equal objects
happen to be the same object, and with the order of a set. So this walks what a pickle would hold,
and digests the values alone.
"""

import copyreg
import hashlib
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

import colloc
from colloc.errors import InputError

# A result notes how long its method took, which differs each time and decides nothing.
_TIMING = "seconds"


def fingerprint(value: Any) -> str:
    """The digest of a value, and of the version of colloc."""
    return _Walk().digest((colloc.__version__, value)).hex()


class _Walk:
    def __init__(self) -> None:
        # Each object is held beside its digest, so that its id cannot pass to another.
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if isinstance(value, np.generic) and not isinstance(value.item(), np.generic):
            value = value.item()
        if value is None or value is ... or type(value) in (bool, int, float, complex, str, bytes):
            return hashlib.sha256(ascii(value).encode()).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"a cycle"
            total = hashlib.sha256(type(value).__qualname__.encode())
            for part in self._parts(value):
                total.update(self.digest(part))
            self._seen[id(value)] = value, total.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> Iterable[Any]:
        if type(value) in (list, tuple):
            return value
        if type(value) is dict:
            return [part for pair in value.items() for part in pair]
        if isinstance(value, set | frozenset):
            return sorted(self.digest(member) for member in value)
        if type(value) is np.ndarray:
            content = value.tolist() if value.dtype.hasobject else _digested(value)
            return value.dtype.str, value.shape, content
        if isinstance(value, ModuleType):
            return [value.__name__]
        if isinstance(value, type):
            methods = [one for one in vars(value).values() if isinstance(one, FunctionType)]
            return value.__module__, value.__qualname__, [] if _installed(value) else methods
        if isinstance(value, FunctionType):
            return _function(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        return _reduced(value)


def _digested(array: Any) -> bytes:
    return hashlib.sha256(array.tobytes()).digest()


def _installed(definition: Any) -> bool:
    """Whether it is part of colloc, Python or a library, and so not what a user edits."""
    name = definition.__module__ or ""
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    package = name.partition(".")[0]
    return package == "colloc" or package in sys.stdlib_module_names or "-packages" in file


def _function(function: FunctionType) -> Iterator[Any]:
    """Its name and what it closes over; for a user's own, also its code and the globals it uses."""
    yield function.__module__, function.__qualname__
    if _installed(function) and "<" not in function.__qualname__:
        return
    yield function.__code__, function.__defaults__, function.__kwdefaults__
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # an empty cell
            yield cell.cell_contents
    if not _installed(function):
        scope = function.__globals__
        yield {name: scope[name] for name in _names(function.__code__) if name in scope}


def _names(code: CodeType) -> Iterator[str]:
    import dis

    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL":
            yield step.argval
        elif isinstance(step.argval, CodeType):
            yield from _names(step.argval)


def _reduced(value: Any) -> Iterable[Any]:
    """What pickle would take from an object, less what it has merely remembered."""
    import cloudpickle

    kind = type(value)
    try:
        special = cloudpickle.Pickler.dispatch_table.get(kind) or copyreg.dispatch_table.get(kind)
        recipe = special(value) if special else value.__reduce_ex__(4)
    except Exception as error:
        raise InputError(
            f"resume: the work holds a {kind.__name__}, which cannot be kept in a file: {error}."
        ) from error
    if isinstance(recipe, str):
        return [recipe]
    build, arguments, state, members, pairs = (*recipe, None, None, None)[:5]
    if isinstance(state, dict):
        ours = kind.__module__.startswith("colloc.")
        state = {
            name: state[name]
            for name in sorted(state, key=str)
            if not isinstance(getattr(kind, str(name), None), cached_property)
            and not (ours and name == _TIMING)
        }
    return build, arguments, state or None, list(members or ()), list(pairs or ())
