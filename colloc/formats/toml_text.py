"""TOML files, with errors that name them."""

import tomllib
from typing import Any

from colloc.errors import InputError
from colloc.files import PathLike, read_text


def read_toml(path: PathLike) -> dict[str, Any]:
    """A file's tables."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply to read.") from None
