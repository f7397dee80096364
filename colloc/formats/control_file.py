"""The problem file of a control problem. Its tables are the arguments of `ControlProblem`."""

from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from colloc.control.phase import Phase
from colloc.control.problem import ControlProblem
from colloc.control.stating.merging import within
from colloc.errors import InputError, naming, require_known
from colloc.files import PathLike
from colloc.fitting.problem import FitResult
from colloc.formats.fit_file import load_fit
from colloc.formats.saved.fit import load_fit_result
from colloc.formats.saved.format import RESULT_FILE
from colloc.formats.sections import read_measured, read_model, section, states_control
from colloc.formats.toml_text import read_toml
from colloc.model.definition import Model

_OF_A_PHASE = [field.name for field in fields(Phase)]
_OF_A_FILE = [*_OF_A_PHASE, "phases", "links", "fit"]


def load_control(path: PathLike) -> ControlProblem:
    """The problem of a file that must be a control problem."""
    file = Path(path)
    if file.suffix.lower() == ".json":
        raise InputError(
            f"{file}: a problem file is TOML. If this is a saved result of a fit, name it in one, "
            f'under [fit], as result = "{file.name}".'
        )
    document = read_toml(file)
    with naming(file):
        if not states_control(document) and ("observe" in document or "datasets" in document):
            raise InputError(
                "this file states a fit: run it with `colloc fit`. A control problem has "
                "[horizon], [controls] and [minimize], and may name this file under [fit], as "
                'problem = "...".'
            )
        return read_control(document, file.parent)


def read_control(document: Mapping[str, Any], folder: Path) -> ControlProblem:
    """The problem that these tables describe."""
    require_known("top level", "table", document, _OF_A_FILE)
    source = section(document, "fit", ["result", "problem", "dataset"])
    fit = _fit(source, folder) if "fit" in document else None
    listed = section(document, "phases")
    common = _arguments(document, fit.model if fit else None)
    if not (common["model"] or listed):
        raise InputError("model: give it `flows`, `odes` or the `name` of a ready model.")
    phases = {name: _phase(name, own, common["model"]) for name, own in listed.items()}
    return ControlProblem(
        **common, phases=phases, links=document.get("links"), fit=fit, dataset=source.get("dataset")
    )


def _phase(name: str, own: object, common: Model | None) -> Phase:
    with within(name):
        if not isinstance(own, dict):
            raise InputError(f"expected a table, written [phases.{name}], not {own!r}.")
    require_known(f"phases.{name}", "table", own, _OF_A_PHASE)
    with within(name):
        if not (common or "model" in own):
            raise InputError("model: give the phase one, or give the whole problem a [model].")
        arguments = _arguments(own, common)
    return Phase(**arguments if "model" in own else arguments | {"model": None})


def _arguments(tables: Mapping[str, Any], base: Model | None) -> dict[str, Any]:
    parameters = section(tables, "parameters")
    return {name: tables[name] for name in _OF_A_PHASE if name in tables} | {
        "model": read_model(tables, base) if "model" in tables else base,
        "parameters": {
            name: _parameter(f"parameters.{name}", given) for name, given in parameters.items()
        },
    }


def _parameter(place: str, given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    if "column" in given:
        raise InputError(f"{place}: a control problem has no data. Give `values` and `times`.")
    if "values" in given:
        return read_measured(place, given)
    if "varies" in given and "times" not in given:
        raise InputError(f"{place}: a value to choose that varies in time goes under [controls].")
    require_known(place, "key", given, ["guess", "lower", "upper", "values", "times", "varies"])
    if "times" in given:
        raise InputError(f"{place}: give the `values` that it has at these `times`.")
    return given


def _fit(source: Mapping[str, Any], folder: Path) -> FitResult:
    keys = [key for key in ("result", "problem") if key in source]
    if len(keys) != 1:
        raise InputError(
            'fit: give either result = "result.json", a saved fit, or problem = "fit.toml".'
        )
    key = keys[0]
    if not (isinstance(source[key], str) and source[key]):
        raise InputError(f"fit.{key}: expected a path in quotes, not {source[key]!r}.")
    path = folder / source[key]
    with naming(f"fit.{key}"):
        if path.suffix.lower() == (".toml" if key == "result" else ".json"):
            other = "problem" if key == "result" else "result"
            raise InputError(f"a {path.suffix} file goes under the key `{other}`.")
        if key == "result":
            fit = load_fit_result(path / RESULT_FILE if path.is_dir() else path)
        else:
            fit = load_fit(path).solve(raise_on_failure=False)
        if not fit.converged:
            raise InputError(
                f"the fit of {path} did not converge ({fit.status}), so no policy can rest on it. "
                f"{fit.message}"
            )
    return fit
