"""Results as JSON. `docs/results.md` describes the format."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

import colloc
from colloc.errors import InputError, require_count
from colloc.files import PathLike, read_text, write_files
from colloc.fitting.curvature import Curvature
from colloc.fitting.multistart import Multistart, Optimum, StartRecord
from colloc.fitting.problem import FitProblem
from colloc.fitting.result import FitResult, Iteration, SolverReport
from colloc.formats.json_text import to_json
from colloc.formats.saved_dataset import dataset_document, read_dataset
from colloc.inference.confidence import Intervals
from colloc.model.definition import Model, Parameter
from colloc.model.printing import to_text
from colloc.spectral.mesh import Mesh
from colloc.transcription.verification import Verification

FORMAT, VERSION = "colloc fit result", 1


def save(result: FitResult, path: PathLike) -> None:
    """Write a result as JSON, with its model, data and trajectory. `load_result` reads it."""
    write_files({Path(path): result_bytes(result)})


def load_result(path: PathLike) -> FitResult:
    """A result that `save` or `colloc fit --out` wrote."""
    text = read_text(path)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f"{path}: not a result that colloc saved.")
    version = require_count(f"{path}: format_version", document.get("format_version"))
    if version > VERSION:
        raise InputError(
            f"{path}: its format version is {version}, and this colloc reads up to version "
            f"{VERSION}. Upgrade colloc."
        )
    try:
        return _checked(_read_result(document))
    except KeyError as error:
        raise InputError(f"{path}: the result is damaged: {error} is missing.") from None
    except (TypeError, ValueError, AttributeError, IndexError, ArithmeticError) as error:
        raise InputError(f"{path}: the result is damaged: {error}") from None


def overview(result: FitResult, intervals: Intervals | None = None) -> dict[str, Any]:
    """The verdict and the estimates: what `--json` prints, and how a saved result begins."""
    check = result.verification
    return {
        "status": result.status,
        "message": result.message,
        "objective": result.objective,
        "estimates": result.estimates,
        "standard_errors": result.standard_errors,
        "correlations": result.correlations,
        "on_bounds": result.on_bounds,
        "warnings": [*result.warnings, *(intervals.warnings if intervals else [])],
        **(_intervals_document(intervals) if intervals else {}),
        "verification": asdict(check) if check else None,
        "solver": asdict(result.solver),
        "multistart": asdict(result.multistart) if result.multistart else None,
    }


def _intervals_document(intervals: Intervals) -> dict[str, Any]:
    return {
        "intervals": intervals.ends,
        "interval_kind": intervals.kind,
        "interval_level": intervals.level,
        "derived": intervals.derived,
    }


def result_bytes(result: FitResult, intervals: Intervals | None = None) -> bytes:
    """The contents of a saved result."""
    document = {
        "format": FORMAT,
        "format_version": VERSION,
        "colloc_version": colloc.__version__,
        **overview(result, intervals),
        "model": _model_document(result.model),
        "curvature": asdict(result.curvature) if result.curvature else None,
        "history": [asdict(step) for step in result.history],
        "datasets": {
            name: dataset_document(fit, result.problem.layout.parts[name].statement)
            for name, fit in result.datasets.items()
        },
    }
    return to_json(document).encode()


def _model_document(model: Model) -> dict[str, Any]:
    return {
        "name": model.name,
        "r0_formula": model.r0_formula,
        "flows": {key: [f.source, f.target, to_text(f.rate)] for key, f in model.flows.items()},
        "odes": {state: to_text(rate) for state, rate in model.odes.items()},
        "conserve": [str(population) for population in model.declared_sums],
        "parameters": {name: asdict(parameter) for name, parameter in model.parameters.items()},
    }


def _read_model(saved: dict[str, Any]) -> Model:
    return Model(
        saved["odes"],
        flows=saved["flows"],
        conserve=saved["conserve"],
        parameters={
            name: Parameter(p["meaning"], float(p["lower"]), float(p["upper"]), p["default"])
            for name, p in saved["parameters"].items()
        },
        name=saved["name"],
        r0_formula=saved.get("r0_formula", ""),
    )


def _read_result(saved: dict[str, Any]) -> FitResult:
    model, check = _read_model(saved["model"]), saved["verification"]
    if check is not None:
        check = Verification(
            **check | {key: float(check[key]) for key in ("error", "objective_error")}
        )
    datasets = {name: read_dataset(one, model) for name, one in saved["datasets"].items()}
    if not datasets:
        raise ValueError("its data are missing.")
    problem = FitProblem.restated({name: statement for name, (_, statement) in datasets.items()})
    return FitResult(
        status=saved["status"],
        message=saved["message"],
        objective=float(saved["objective"]),
        estimates=_numbers(saved["estimates"]),
        on_bounds=dict(saved["on_bounds"].items()),
        warnings=list(saved["warnings"]),
        model=model,
        datasets={name: fit for name, (fit, _) in datasets.items()},
        problem=problem,
        saved_curvature=_read_curvature(saved["curvature"], problem)
        if saved["curvature"]
        else None,
        solver=SolverReport(**saved["solver"] | {"mesh": Mesh(**saved["solver"]["mesh"])}),
        verification=check,
        history=[
            Iteration(**step | {"objective": float(step["objective"])}) for step in saved["history"]
        ],
        multistart=_read_multistart(saved["multistart"]) if saved["multistart"] else None,
    )


def _checked(result: FitResult) -> FitResult:
    """The result, if its parts agree: damage should show now, and not at a later use."""
    if result.converged and not (result.verification and result.verification.passed):
        raise ValueError("it is marked converged, but holds no verification that passed.")
    if result.estimates.keys() != result.problem.guesses.keys():
        raise ValueError("its estimates are not those of its problem.")
    return result


def _read_curvature(saved: dict[str, Any], problem: FitProblem) -> Curvature:
    count = len(problem.layout.misfit.system.unknowns)
    covariance, units, flat = (
        np.array(saved[key], float) for key in ("covariance", "units", "flat")
    )
    flat = flat.reshape(count, flat.size // count)
    return Curvature(
        covariance.reshape(count, count), units.reshape(count), float(saved["variance"]), flat
    )


def _read_multistart(saved: dict[str, Any]) -> Multistart:
    starts = [
        StartRecord(**one | {"objective": float(one["objective"])}) for one in saved["starts"]
    ]
    optima = [Optimum(**one) for one in saved["optima"]]
    return Multistart(saved["requested"], saved["seed"], starts, optima)


def _numbers(saved: dict[str, Any]) -> dict[str, Any]:
    return {name: np.array(value, dtype=float).tolist() for name, value in saved.items()}
