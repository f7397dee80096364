"""What every saved result has: a format with its version, a verdict, and errors for damage."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import colloc
from colloc.errors import InputError, require_count
from colloc.files import PathLike, read_text
from colloc.transcription.solution import CONVERGED
from colloc.transcription.verification import Verification

FIT, CONTROL = "colloc fit result", "colloc control result"
_VERSIONS = {FIT: 1, CONTROL: 1}

#: What the saved result is called in the folder of a report.
RESULT_FILE = "result.json"


def header(kind: str) -> dict[str, Any]:
    """The first keys of a saved result."""
    return {"format": kind, "format_version": _VERSIONS[kind], "colloc_version": colloc.__version__}


def read_document(path: PathLike) -> dict[str, Any]:
    """A file's JSON, if it is a result in a format that this release knows."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") not in (FIT, CONTROL):
        raise InputError(f"{path}: not a result that colloc saved.")
    version = require_count(f"{path}: format_version", document.get("format_version"))
    if version > (newest := _VERSIONS[document["format"]]):
        raise InputError(
            f"{path}: its format version is {version}, and this colloc reads up to version "
            f"{newest}. Upgrade colloc."
        )
    return document


@contextmanager
def refusing_damage(path: PathLike) -> Iterator[None]:
    """Turns whatever goes wrong in rebuilding a result into an error that names its file."""
    try:
        yield
    except KeyError as error:
        raise InputError(f"{path}: the result is damaged: {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        raise InputError(f"{path}: the result is damaged: {error}") from None


def read_verification(saved: dict[str, Any]) -> Verification | None:
    """A result's verification, if it bears out the status."""
    check = saved["verification"]
    if check is not None:
        numbers = {
            key: float(check[key]) for key in ("error", "objective_error", "tolerance", "time")
        }
        check = Verification(**check | numbers)
    if saved["status"] == CONVERGED and not (check and check.passed):
        raise ValueError("it is marked converged, but holds no verification that passed.")
    return check
