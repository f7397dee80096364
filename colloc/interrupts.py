"""Ctrl-C that arrives as itself, and a limit on time that acts like it.

CasADi turns a KeyboardInterrupt into some other error, or swallows it while it tries the overloads
of a call. So the signal is also noted here, and raised again at the next chance.
"""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_pressed = threading.Event()
_deadline = ContextVar("deadline", default=math.inf)


class OutOfTime(KeyboardInterrupt):
    """The time limit has passed. Whatever lets Ctrl-C through lets this through too."""


@contextmanager
def limited_to(seconds: float | None) -> Iterator[None]:
    """A stretch of this thread in which `raise_if_interrupted` also looks at the clock."""
    token = _deadline.set(math.inf if seconds is None else time.monotonic() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """Until the time limit; inf if there is none."""
    return _deadline.get() - time.monotonic()


@contextmanager
def interruptible() -> Iterator[None]:
    """A stretch that ends in KeyboardInterrupt if Ctrl-C was pressed, whatever became of it."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, _note_and_raise)
    try:
        yield
        raise_if_interrupted()
    except Exception as error:
        if _pressed.is_set() or isinstance(error.__cause__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            _pressed.clear()


def raise_if_interrupted() -> None:
    """Raise a Ctrl-C that was swallowed, or `OutOfTime`."""
    if _pressed.is_set() and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt
    if seconds_left() <= 0:
        raise OutOfTime


def _note_and_raise(*_: object) -> None:
    _pressed.set()
    raise KeyboardInterrupt
