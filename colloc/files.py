"""Reading and writing files, with errors that name them and no half-written output."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from colloc.errors import InputError, nearest

PathLike = str | os.PathLike[str]


def read_bytes(path: PathLike) -> bytes:
    """A file's contents."""
    file = Path(path)
    try:
        return file.read_bytes()
    except FileNotFoundError:
        close = None
        with suppress(OSError):
            alike = [entry.name for entry in file.parent.iterdir() if entry.suffix == file.suffix]
            close = nearest(file.name, sorted(alike))
        advice = f" Did you mean {close!r}?" if close else ""
        raise InputError(f"{file}: no such file.{advice}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{file}: cannot be read: {_reason(error)}.") from None


def read_text(path: PathLike) -> str:
    """A Unicode text file's contents, without its byte-order mark."""
    raw = read_bytes(path)
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    if "\0" in raw.decode(encoding, "replace"):
        raise InputError(f"{path}: not a text file. Save it as plain text (or CSV) in UTF-8.")
    try:
        return raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write all the files or none: each gets a temporary name, and all are renamed at the end."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError("it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{path.name}.{os.urandom(4).hex()}.part")
            drafts[path].write_bytes(content)
        for path, draft in drafts.items():
            draft.replace(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be written: {_reason(error)}.") from None
    finally:
        for draft in drafts.values():
            with suppress(OSError, ValueError):
                draft.unlink()


def _reason(error: Exception) -> str:
    return str(getattr(error, "strerror", None) or error).lower()
