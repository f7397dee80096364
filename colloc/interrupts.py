"""Ctrl-C that arrives as itself.

CasADi turns a KeyboardInterrupt into some other error, or swallows it while it tries the overloads
of a call. So the signal is also noted here, and raised again at the next chance.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_pressed = threading.Event()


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
    """Raise a Ctrl-C that was swallowed."""
    if _pressed.is_set():
        raise KeyboardInterrupt


def _note_and_raise(*_: object) -> None:
    _pressed.set()
    raise KeyboardInterrupt
