"""Problem files: a fit written in TOML."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from colloc.errors import InputError, require_known
from colloc.files import PathLike, read_text
from colloc.fitting.problem import FitProblem
from colloc.formats.data_section import read_data
from colloc.model.definition import Model
from colloc.model.ready import ready_model
from colloc.model.values import Free, Value


def load(path: PathLike) -> FitProblem:
    """The problem that a file describes. Paths in it are relative to the file."""
    file = Path(path)
    text = read_text(file)
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{file}: not valid TOML: {error}.") from None
    except RecursionError:
        raise InputError(f"{file}: its brackets are nested too deeply to read.") from None
    try:
        return _problem(document, file.parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _problem(document: Mapping[str, Any], folder: Path) -> FitProblem:
    tables = ["model", "data", "observe", "parameters", "initial", "bounds"]
    require_known("top level", "table", document, tables)
    model = _model(**_table(document, "model", ["name", "flows", "odes", "conserve"]))
    data = _table(document, "data")
    table = read_data(data, folder)
    return FitProblem(
        model,
        table,
        observe=_table(document, "observe"),
        parameters=_values(document, "parameters"),
        initial=_values(document, "initial"),
        start=data.get("start"),
        bounds=_table(document, "bounds"),
    )


def _model(name: object = None, **written: Any) -> Model:
    if name is None:
        return Model(**written)
    ready = ready_model(name, "model.name")
    return ready.extend(**written) if written else ready


def _table(document: Mapping[str, Any], name: str, keys: list[str] | None = None) -> dict[str, Any]:
    table = document.get(name, {})
    if not isinstance(table, dict):
        raise InputError(f"{name}: expected a table, written [{name}], not {table!r}.")
    if keys is not None:
        require_known(name, "key", table, keys)
    return table


def _values(document: Mapping[str, Any], name: str) -> dict[str, Value]:
    return {key: _value(f"{name}.{key}", given) for key, given in _table(document, name).items()}


def _value(place: str, given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    require_known(place, "key", given, ["guess", "lower", "upper"])
    if "guess" not in given:
        raise InputError(f"{place}: a value to estimate needs a `guess`.")
    return Free(**given)
