"""The errors that colloc raises on purpose, and the checks that word them."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_MOST_NAMES_LISTED = 20
# A time that was printed and typed in again may be this far outside.
_ROUNDED = 1e-6


class InputError(ValueError):
    """The problem as stated cannot be solved. The message gives the place and the cause."""


class SolveError(RuntimeError):
    """A solve ended without a verified answer. `result` holds what it reached."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def is_out_of_memory(error: BaseException) -> bool:
    """Whether an allocation failed. CasADi reports that as a RuntimeError with the C++ name."""
    return isinstance(error, MemoryError) or (
        type(error) is RuntimeError and "bad_alloc" in str(error)
    )


@contextmanager
def naming(place: object) -> Iterator[None]:
    """Says in which file, or under which key, an error in the input is."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def nearest(name: object, valid: Iterable[str]) -> str | None:
    """The valid name that `name` is most likely a slip for, if any is close."""
    by_folded = {known.casefold(): known for known in valid}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.5)
    return by_folded[close[0]] if close else None


def first_few(names: list[str], most: int) -> str:
    """At most this many of the names, and a count of the others."""
    listed = ", ".join(names[:most])
    return f"{listed} and {len(names) - most} more" if len(names) > most else listed


def suggestion(name: object, valid: Iterable[str]) -> str:
    """Sentences that offer the nearest valid name and list the others."""
    names = list(valid)
    if not names:
        return ""
    close = nearest(name, names)
    listed = first_few(names, _MOST_NAMES_LISTED)
    return (f" Did you mean {close!r}?" if close else "") + f" Choose from: {listed}."


def unknown(place: str, kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among the valid ones."""
    return InputError(f"{place}: unknown {kind} {name!r}.{suggestion(name, valid)}")


def require_known(place: str, kind: str, names: Iterable[object], valid: Iterable[str]) -> None:
    """Refuse the first of `names` that is not valid."""
    choices = list(valid)
    for name in names:
        if name not in choices:
            raise unknown(place, kind, name, choices)


def require_table(place: str, given: object) -> Mapping[str, Any]:
    """`given`, if it is a dict or the like."""
    if not isinstance(given, Mapping):
        raise InputError(f"{place}: expected a table of names and values, not {given!r}.")
    return given


def require_number(place: str, value: object, *, finite: bool = True) -> float:
    """`value` as a float. Booleans, text and NaN are refused; so is infinity unless allowed."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{place}: expected a number, not {value!r}.")
    try:
        number = float(value)
    except OverflowError:
        raise InputError(f"{place}: expected a finite number, but this one is too large.") from None
    if math.isnan(number) or (finite and math.isinf(number)):
        raise InputError(f"{place}: expected a finite number, not {value!r}.")
    return number


def require_numbers(place: str, values: object) -> "NDArray[np.float64]":
    """`values` as an array of floats. Dates, text and complex numbers are refused, not cast."""
    import numpy as np  # here, so that the command line starts without it

    try:
        array = np.asarray(values)
        if array.dtype.kind in "iufO":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{place}: expected numbers, not {reprlib.repr(values)}.")


def require_between(times: "NDArray[np.float64]", start: float, end: float) -> None:
    """Refuse times at which there is no solution."""
    margin = _ROUNDED * (end - start)
    outside = ~((times >= start - margin) & (times <= end + margin))
    if outside.any():
        raise InputError(
            f"t: {times[outside].flat[0]:g} is outside the horizon, {start:g} to {end:g}."
        )


def require_count(place: str, value: object, least: int = 1, most: float = math.inf) -> int:
    """`value` as an int from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{place}: expected a whole number, {least} or more, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{place}: the limit is {most:,}, and {int(value):,} is above it.")
    return int(value)
