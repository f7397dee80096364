"""The problem file of a fit."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from colloc.errors import InputError, naming, require_known
from colloc.files import PathLike
from colloc.fitting.dataset import Dataset
from colloc.fitting.problem import FitProblem
from colloc.formats.data_section import read_data
from colloc.formats.petab import is_petab, load_petab
from colloc.formats.sections import read_measured, read_model, section, states_control
from colloc.formats.toml_text import read_toml
from colloc.model.definition import Model
from colloc.model.given import Free, Value

_OF_A_DATASET = ["data", "observe", "parameters", "initial", "bounds"]


def load_fit(path: PathLike) -> FitProblem:
    """The problem of a file that must be a fit."""
    file = Path(path)
    if is_petab(file):
        return load_petab(file)
    document = read_toml(file)
    with naming(file):
        return read_fit(document, file.parent)


def read_fit(document: Mapping[str, Any], folder: Path) -> FitProblem:
    """The problem that these tables describe."""
    model, common, datasets = read_parts(document, folder)
    return FitProblem(model, **vars(common) | {"data": datasets or common.data})


def read_parts(
    document: Mapping[str, Any], folder: Path, *, needs_data: bool = True
) -> tuple[Model, Dataset, dict[str, Dataset]]:
    """The model, what the tables at the top give, and the named data sets."""
    if states_control(document):
        raise InputError("this file states a control problem: run it with `colloc control`.")
    require_known("top level", "table", document, ["model", *_OF_A_DATASET, "datasets"])
    model = read_model(document)
    data, listed = section(document, "data"), section(document, "datasets")
    datasets = {name: _dataset(listed, name, data, folder) for name in listed}
    table = read_data(data, folder) if not datasets and (data or needs_data) else None
    return model, Dataset(table, start=data.get("start"), **_arguments(document)), datasets


def _dataset(
    listed: Mapping[str, Any], name: str, common: Mapping[str, Any], folder: Path
) -> Dataset:
    try:
        own = section(listed, name, _OF_A_DATASET)
        data = {**common, **section(own, "data")}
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
        for column, given in section(document, "observe").items()
    }
    values = {name: _values(document, name) for name in ("parameters", "initial")}
    return {"observe": observe or None, "bounds": section(document, "bounds"), **values}


def _values(document: Mapping[str, Any], name: str) -> dict[str, Value]:
    return {key: _value(f"{name}.{key}", given) for key, given in section(document, name).items()}


def _value(place: str, given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if "column" in given or "values" in given:
        return read_measured(place, given)
    require_known(
        place, "key", given, [*(field.name for field in fields(Free)), "column", "values"]
    )
    if "guess" not in given:
        raise InputError(f"{place}: a value to estimate needs a `guess`.")
    return Free(**given | {"at": _value(f"{place}.at", given.get("at"))})
