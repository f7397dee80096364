"""`save` and `load_result`: results as JSON. `docs/results.md` describes the formats."""

from pathlib import Path

from colloc.control.problem import ControlResult
from colloc.errors import InputError
from colloc.files import PathLike, write_files
from colloc.fitting.problem import FitResult
from colloc.formats.petab.writing import parameter_table
from colloc.formats.saved import control, fit
from colloc.formats.saved.format import FIT, read_document, refusing_damage


def save(result: FitResult | ControlResult, path: PathLike) -> None:
    """Write a result as JSON, with its problem and its trajectory. `load_result` reads it.

    To a `.tsv` file, the fit of a PEtab problem is written as its parameter table instead.
    """
    if Path(path).suffix.lower() == ".tsv":
        if not (isinstance(result, FitResult) and result.problem._source):
            raise InputError(f"{path}: only the fit of a PEtab problem is saved as a table.")
        content = parameter_table(result)
    elif isinstance(result, FitResult):
        content = fit.result_bytes(result)
    elif isinstance(result, ControlResult):
        content = control.result_bytes(result)
    else:
        raise InputError(f"save: expected a result, not a {type(result).__name__}.")
    write_files({Path(path): content})


def load_result(path: PathLike) -> FitResult | ControlResult:
    """A result that `save`, or the `--out` of `colloc fit` or `colloc control`, wrote."""
    document = read_document(path)
    with refusing_damage(path):
        if document["format"] == FIT:
            return fit.read_fit_result(document)
        return control.read_control_result(document)
