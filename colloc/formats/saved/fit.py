"""A fit's result as JSON. `docs/results.md` describes the format."""

from dataclasses import asdict
from typing import Any

import numpy as np

from colloc.errors import InputError
from colloc.files import PathLike
from colloc.fitting.curvature import Curvature
from colloc.fitting.findings import Iteration, SolverReport
from colloc.fitting.multistart import Multistart, Optimum, StartRecord
from colloc.fitting.problem import FitProblem, FitResult, layout_of, statements_of
from colloc.formats.json_text import to_json
from colloc.formats.saved.dataset import dataset_document, read_dataset
from colloc.formats.saved.format import (
    CONTROL,
    FIT,
    header,
    read_document,
    read_verification,
    refusing_damage,
)
from colloc.formats.saved.model import model_document, read_saved_model
from colloc.inference.intervals.result import Intervals
from colloc.spectral.mesh import Mesh


def load_fit_result(path: PathLike) -> FitResult:
    """A saved result that must be a fit's."""
    document = read_document(path)
    if document["format"] == CONTROL:
        raise InputError(f"{path}: this is the result of a control problem, and a fit's is needed.")
    with refusing_damage(path):
        return read_fit_result(document)


def overview(result: FitResult, intervals: Intervals | None = None) -> dict[str, Any]:
    """The verdict and the estimates: what `--json` prints, and how a saved result begins."""
    check = result.verification
    return {
        "status": result.status,
        "message": result.message,
        "objective": result.objective,
        **({} if result.prior is None else {"prior": result.prior}),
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
        "intervals": dict(intervals),
        "interval_kind": intervals.kind,
        "interval_level": intervals.level,
        "interval_seed": intervals.seed,
        "derived": intervals.derived,
    }


def result_bytes(result: FitResult, intervals: Intervals | None = None) -> bytes:
    """The contents of a saved result."""
    return to_json(fit_document(result, intervals)).encode()


def fit_document(result: FitResult, intervals: Intervals | None = None) -> dict[str, Any]:
    """The result with its model, data and trajectory."""
    return {
        **header(FIT),
        **overview(result, intervals),
        "model": model_document(result.model),
        "curvature": asdict(result._curvature) if result._curvature else None,
        "history": [asdict(step) for step in result.history],
        **({"source": result.problem._source} if result.problem._source else {}),
        "datasets": {
            name: dataset_document(result.datasets[name], statement)
            for name, statement in statements_of(result.problem).items()
        },
    }


def read_fit_result(saved: dict[str, Any]) -> FitResult:
    """The result that `fit_document` describes."""
    model = read_saved_model(saved["model"])
    datasets = {name: read_dataset(one, model) for name, one in saved["datasets"].items()}
    if not datasets:
        raise ValueError("its data are missing.")
    problem = FitProblem._restated(
        {name: statement for name, (_, statement) in datasets.items()}, saved.get("source")
    )
    result = FitResult(
        status=saved["status"],
        message=saved["message"],
        objective=float(saved["objective"]),
        prior=float(saved["prior"]) if "prior" in saved else None,
        estimates=_numbers(saved["estimates"]),
        on_bounds=dict(saved["on_bounds"].items()),
        warnings=list(saved["warnings"]),
        model=model,
        datasets={name: fit for name, (fit, _) in datasets.items()},
        problem=problem,
        _layout=layout_of(problem),
        _curvature=_read_curvature(saved["curvature"], problem) if saved["curvature"] else None,
        solver=SolverReport(**saved["solver"] | {"mesh": Mesh(**saved["solver"]["mesh"])}),
        verification=read_verification(saved),
        history=[
            Iteration(**step | {"objective": float(step["objective"])}) for step in saved["history"]
        ],
        multistart=_read_multistart(saved["multistart"]) if saved["multistart"] else None,
    )
    # Damage should show now, and not at a later use.
    if result.estimates.keys() != result.problem.guesses.keys():
        raise ValueError("its estimates are not those of its problem.")
    return result


def _read_curvature(saved: dict[str, Any], problem: FitProblem) -> Curvature:
    count = len(layout_of(problem).objective.parameters.names)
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
