"""The files that a PEtab problem's YAML names, read and validated."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jsonschema
import yaml
from petab.v1.yaml import validate_yaml_syntax

from colloc.errors import InputError, naming
from colloc.files import read_text
from colloc.formats.petab.formulas import written_out
from colloc.formats.petab.tables import Table, read_table
from colloc.formats.petab.validation import require_own_ids, validate
from colloc.formats.sbml.document import read_document

_URL = re.compile(r"\s*[A-Za-z][A-Za-z0-9+.-]+:(//|:)")
_OF_VERSION_2 = {
    "model_files": "`model_files`, with PySB or any other language: give SBML under `sbml_files`",
    "mapping_files": "mapping tables",
    "experiment_files": "experiment tables",
}


@dataclass(frozen=True, eq=False)
class Files:
    """`document` is libSBML's, from `model_file`."""

    file: Path
    model_file: Path
    document: Any
    conditions: Table
    observables: Table
    measurements: Table
    parameters: Table


def read_files(file: Path) -> Files:
    """Everything but the visualisation tables, which change no answer."""
    text = read_text(file)
    with naming(file):
        config = _read_config(text)
        named = {
            kind: _paths(
                file, [one for part in config["problems"] for one in part[f"{kind}_files"]], kind
            )
            for kind in ("sbml", "condition", "observable", "measurement")
        }
        given = config["parameter_file"]
        named["parameter"] = _paths(file, [given] if isinstance(given, str) else given, "parameter")
        model_file, *others = named.pop("sbml")
        if others:
            raise InputError("colloc does not support several models in one problem.")
    document = read_document(model_file)
    conditions, observables, measurements, parameters = (
        read_table(paths, merge_copies=kind != "measurement") for kind, paths in named.items()
    )
    require_own_ids(document, observables)
    taken = {"time", *conditions.columns, *(row["parameterId"] for row in parameters.rows)}
    tables = conditions, written_out(observables, taken), measurements, parameters
    validate(document, *tables)
    return Files(file, model_file, document, *tables)


def _read_config(text: str) -> dict[str, Any]:
    try:
        config = yaml.safe_load(text)
    except (yaml.YAMLError, RecursionError) as error:
        raise InputError(f"not valid YAML: {' '.join(str(error).split())}.") from None
    if not isinstance(config, dict) or "format_version" not in config:
        raise InputError("not a PEtab problem: it has no `format_version`.")
    if (version := str(config["format_version"])).split(".")[0] != "1":
        raise InputError(f"colloc does not support PEtab version {version}. It reads version 1.")
    if extensions := config.get("extensions"):
        named = ", ".join(map(str, extensions)) if isinstance(extensions, dict) else extensions
        raise InputError(f"colloc does not support PEtab extensions ({named}).")
    parts = config.get("problems")
    for part in [config, *(parts if isinstance(parts, list) else [])]:
        for key, feature in _OF_VERSION_2.items():
            if isinstance(part, dict) and part.get(key):
                raise InputError(f"colloc does not support {feature}.")
    try:
        validate_yaml_syntax(config | {"format_version": 1})
    except jsonschema.ValidationError as error:
        where = "".join(f"{key}: " for key in error.absolute_path if isinstance(key, str))
        raise InputError(f"not valid PEtab: {where}{error.message}.") from None
    return config


def _paths(file: Path, names: list[Any], kind: str) -> list[Path]:
    if not names:
        raise InputError(f"it names no {kind} file.")
    for name in names:
        if not isinstance(name, str):
            raise InputError(f"expected the name of a {kind} file, not {name!r}.")
        if _URL.match(name):
            raise InputError(
                f"{name} is a URL, and colloc fetches nothing for a problem. Save the file beside "
                "the YAML file, and give its name."
            )
    return list(dict.fromkeys(file.parent / name for name in names))
