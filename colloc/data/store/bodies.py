"""The bytes of a source, unpacked, and never more of them than the limit."""

import gzip
import io
import zlib
from pathlib import Path

from colloc.data.store.source import Limits
from colloc.errors import InputError
from colloc.files import read_bytes

_MOST_LAYERS = 2  # A server may pack a .gz file once more.


def too_large(place: object, limits: Limits, what: str = "it is") -> InputError:
    """The refusal of a body past the limit."""
    return InputError(
        f"{place}: {what} larger than {limits.megabytes:g} MB. If that is right, raise `megabytes`."
    )


def file_body(path: Path, limits: Limits) -> bytes:
    """A file's contents, which are not read at all if it is too large."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file.")
        if path.exists() and path.stat().st_size > limits.most_bytes:
            raise too_large(path, limits)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    return read_bytes(path)


def unpacked(body: bytes, place: str, limits: Limits) -> bytes:
    """`body` without its gzip packing, if it has any."""
    for _ in range(_MOST_LAYERS):
        if not body.startswith(b"\x1f\x8b"):
            break
        try:
            with gzip.GzipFile(fileobj=io.BytesIO(body)) as file:
                body = file.read(limits.most_bytes + 1)
        except (EOFError, OSError, zlib.error):
            raise InputError(f"{place}: the gzip data are truncated or damaged.") from None
        if len(body) > limits.most_bytes:
            raise too_large(place, limits, "unpacked, it is")
    return body
