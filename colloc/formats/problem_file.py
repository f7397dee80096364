"""Problem files: a fit written in TOML."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from colloc.errors import InputError, require_known
from colloc.files import PathLike
from colloc.fitting.dataset import Dataset
from colloc.fitting.problem import FitProblem
from colloc.formats.data_section import read_data
from colloc.formats.toml_text import read_toml
from colloc.model.definition import Model
from colloc.model.given import Free, Measured, Value
from colloc.model.ready import ready_model

_OF_A_DATASET = ["data", "observe", "parameters", "initial", "bounds"]


def load(path: PathLike) -> FitProblem:
    """The problem that a file describes. Paths in it are relative to the file."""
    file = Path(path)
    document = read_toml(file)
    try:
        return _problem(document, file.parent)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def _problem(document: Mapping[str, Any], folder: Path) -> FitProblem:
    model, common, datasets = read_parts(document, folder)
    return FitProblem(model, **vars(common) | {"data": datasets or common.data})


def read_parts(
    document: Mapping[str, Any], folder: Path, *, needs_data: bool = True
) -> tuple[Model, Dataset, dict[str, Dataset]]:
    """The model, what the tables at the top give, and the named data sets."""
    require_known("top level", "table", document, ["model", *_OF_A_DATASET, "datasets"])
    model = _model(**_table(document, "model", ["name", "flows", "odes", "conserve"]))
    data, listed = _table(document, "data"), _table(document, "datasets")
    datasets = {name: _dataset(listed, name, data, folder) for name in listed}
    table = read_data(data, folder) if not datasets and (data or needs_data) else None
    return model, Dataset(table, start=data.get("start"), **_arguments(document)), datasets


def _dataset(
    listed: Mapping[str, Any], name: str, common: Mapping[str, Any], folder: Path
) -> Dataset:
    try:
        own = _table(listed, name, _OF_A_DATASET)
        data = {**common, **_table(own, "data")}
        if all(isinstance(table.get("where"), dict) for table in (common, data)):
            data["where"] = common["where"] | data["where"]
        return Dataset(read_data(data, folder), start=data.get("start"), **_arguments(own))
    except InputError as error:
        raise InputError(f"datasets.{name}: {str(error).removeprefix(f'{name}: ')}") from None


def _arguments(document: Mapping[str, Any]) -> dict[str, Any]:
    observe = {
        column: {key: _value(f"observe.{column}.{key}", value) for key, value in given.items()}
        if isinstance(given, dict)
        else given
        for column, given in _table(document, "observe").items()
    }
    values = {name: _values(document, name) for name in ("parameters", "initial")}
    return {"observe": observe or None, "bounds": _table(document, "bounds"), **values}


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
    if "column" in given or "values" in given:
        keys = ["column", "varies"] if "column" in given else ["values", "times", "varies"]
        require_known(place, "key", given, keys)
        return Measured(given[keys[0]], given.get("times"), given.get("varies", "linear"))
    require_known(
        place, "key", given, [*(field.name for field in fields(Free)), "column", "values"]
    )
    if "guess" not in given:
        raise InputError(f"{place}: a value to estimate needs a `guess`.")
    return Free(**given | {"at": _value(f"{place}.at", given.get("at"))})
