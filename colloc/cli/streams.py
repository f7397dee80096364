"""Standard output for every command: safe for a terminal, and with one error if it fails."""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, cast

import typer
from typer.core import TyperGroup

from colloc.display import printable

BAD_INPUT = 2
_WRITE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE, errno.EIO, errno.EBADF}


class Group(TyperGroup):
    """Guards the output of all commands. Typer itself exits with 1, "not converged", or crashes."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        with _guarded_output():  # --help and --version print here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        with _guarded_output():
            return super().invoke(ctx)


def printable_lines(text: str) -> str:
    """The text with its control characters spelt out, except for the ends of its lines."""
    return "\n".join(map(printable, re.split(r"\r?\n", text)))


class _PrintableStream:
    """A text stream that spells out control characters, whichever command or plug-in prints."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._stream.write(printable_lines(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def _guarded_output() -> Iterator[None]:
    stream = sys.stdout
    try:
        if stream is None:  # the shell closed it
            raise OSError(errno.EBADF, "standard output is closed")
        try:
            with redirect_stdout(cast(TextIO, _PrintableStream(stream))):
                yield
        finally:
            stream.flush()  # a short answer is still in the buffer, and has not failed yet
    except OSError as error:
        if error.errno not in _WRITE_FAULTS or error.filename is not None:
            raise
        _discard(stream)
        try:
            reason = str(error.strerror).lower()
            print(f"error: the output cannot be written: {reason}.", file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)
        raise typer.Exit(BAD_INPUT) from None


def _discard(stream: TextIO) -> None:
    """Python flushes the stream again at exit, which would fail again and change the status."""
    with suppress(OSError, AttributeError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
