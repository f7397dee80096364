"""One data set of a saved result: its parameters, its series and its trajectory."""

from collections.abc import Container, Mapping
from dataclasses import asdict
from datetime import date
from typing import Any

import numpy as np

from colloc.data.clock import Clock
from colloc.errors import require_known, require_number
from colloc.fitting.dataset_fit import DatasetFit, series_of, totals_of
from colloc.fitting.statement import Stage, Statement
from colloc.formats.saved.model import as_saved
from colloc.model.definition import Model
from colloc.model.expression import Expression, symbol
from colloc.model.given import Free, Measured, Value
from colloc.model.parser import parse
from colloc.model.printing import to_text
from colloc.objective.noise import NOISES
from colloc.objective.priors import Distribution
from colloc.objective.series import CUMULATIVE, INCIDENCE, VALUE, Series
from colloc.spectral.piecewise import Basis, Piecewise

_EXPRESSIONS = ("expression", "scale", "offset", "weekday", "spread")


def dataset_document(fit: DatasetFit, statement: Statement) -> dict[str, Any]:
    """Plain data for JSON."""
    basis = fit.trajectory.basis
    return {
        "parameters": {
            name: asdict(value) if isinstance(value, Measured) else value
            for name, value in fit.parameters.items()
        },
        "stated": {
            "parameters": {name: _stated(value) for name, value in statement.parameters.items()},
            "initial": {name: _stated(value) for name, value in statement.initial.items()},
            "bounds": {name: _ends(limit) for name, limit in statement.bounds.items()},
            **{key: value for key, value in _extras(statement).items() if value},
        },
        "time": fit.time,
        "clock": asdict(fit.clock),
        "series": {name: _series_document(one) for name, one in series_of(fit).items()},
        "trajectory": {
            "breaks": basis.breaks,
            "supports": basis.supports,
            "values": fit.trajectory.values,
            "totals": totals_of(fit).values,
        },
    }


def read_dataset(saved: dict[str, Any], model: Model) -> tuple[DatasetFit, Statement]:
    """The data set, if its parts agree: damage should show now, and not at a later use."""
    path = saved["trajectory"]
    for ascending in (path["breaks"], *path["supports"]):
        if len(ascending) < 2 or not (np.diff(np.array(ascending, dtype=float)) > 0).all():
            raise ValueError("the times of its trajectory do not ascend.")
    basis = Basis(path["breaks"], [tuple(support) for support in path["supports"]])
    fitted = as_saved(saved["parameters"], ())
    parameters = {name: _read_value(value) for name, value in fitted.items()}
    names = {*parameters, *model.flows}
    series = {name: _read_series(name, one, names) for name, one in saved["series"].items()}
    if not series:
        raise ValueError("its data are missing.")
    counters = {name for one in series.values() for name in one.counters(model)}
    values, totals = (
        Piecewise(basis, np.array(path[key], dtype=float).reshape(len(basis.times), width))
        for key, width in (("values", len(model.states)), ("totals", len(counters)))
    )
    clock = Clock(require_number("clock", saved["clock"]["origin"]), saved["clock"]["dated"])
    fit = DatasetFit(model, parameters, values, totals, series, clock, saved["time"])
    if np.isfinite(values.values[0]).all():
        for name in series:
            fit.fitted(name, 0.0)
    stated = as_saved(saved["stated"], parameters)
    given = (
        {name: _read_value(value) for name, value in stated[key].items()}
        for key in ("parameters", "initial")
    )
    bounds = {name: _ends(ends) for name, ends in stated["bounds"].items()}
    return fit, Statement(
        model,
        list(series.values()),
        next(given),
        next(given),
        bounds,
        clock,
        fit.time,
        [],
        **_read_extras(stated),
    )


def _extras(statement: Statement) -> dict[str, Any]:
    """What most problems lack, and so leave out."""
    return {
        "stages": [
            {key: {n: _stated(v) for n, v in table.items()} for key, table in vars(stage).items()}
            for stage in statement.stages
        ],
        "priors": {name: asdict(law) for name, law in statement.priors.items()},
        "draws": {name: asdict(law) for name, law in statement.draws.items()},
        "nominal": dict(statement.nominal),
        "least_end": statement.least_end,
    }


def _read_extras(stated: dict[str, Any]) -> dict[str, Any]:
    stages = (
        Stage(
            {name: _read_value(value) for name, value in stage["parameters"].items()},
            {name: parse(value) for name, value in stage["resets"].items()},
        )
        for stage in stated.get("stages", [])
    )
    return {
        "stages": tuple(stages),
        "priors": {name: Distribution(**law) for name, law in stated.get("priors", {}).items()},
        "draws": {name: Distribution(**law) for name, law in stated.get("draws", {}).items()},
        "nominal": {name: float(value) for name, value in stated.get("nominal", {}).items()},
        "least_end": float(stated.get("least_end", 0.0)),
    }


def _stated(value: Any) -> Any:
    if isinstance(value, Free):
        return vars(value) | {key: _stated(getattr(value, key)) for key in ("lower", "upper", "at")}
    if isinstance(value, Measured):
        return vars(value)
    if isinstance(value, Expression):
        return to_text(value)
    if isinstance(value, date):
        return value.isoformat()
    return value if value is None or isinstance(value, str) else float(value)


def _ends(limit: Any) -> list[float | None]:
    ends = (limit.get("lower"), limit.get("upper")) if isinstance(limit, Mapping) else limit
    return [_number(end) for end in ends]


def _number(saved: Any) -> float | None:
    return None if saved is None else float(saved)


def _series_document(one: Series) -> dict[str, Any]:
    expressions = {key: getattr(one, key) for key in _EXPRESSIONS}
    return {
        "kind": one.kind,
        "noise": one.noise.name,
        **{key: value and to_text(value) for key, value in expressions.items()},
        "times": one.times,
        "observed": one.observed,
        "weights": one.weights,
        "periods": one.periods,
    }


def _read_series(name: str, saved: dict[str, Any], names: Container[str]) -> Series:
    def expression(text: str) -> Expression:
        # The name of a flow, or of a series' own parameter, may be more than the parser takes.
        return symbol(text) if text in names else parse(as_saved(text, names))

    require_known(name, "kind", [saved["kind"]], [VALUE, INCIDENCE, CUMULATIVE])
    times, observed, weights = np.array(
        [saved["times"], saved["observed"], saved["weights"]], float
    )
    if times.ndim != 1 or not times.size:
        raise ValueError("its data are missing.")
    periods = (
        np.array(saved["periods"], float).reshape(len(times), 2)
        if saved["kind"] == INCIDENCE
        else None
    )
    optional = {
        key: None if saved[key] is None else expression(saved[key]) for key in _EXPRESSIONS[1:]
    }
    return Series(
        name, saved["kind"], expression(saved["expression"]), NOISES[saved["noise"]],
        times, observed, weights, periods=periods, **optional,
    )  # fmt: skip


def _read_value(saved: Any) -> Value:
    if isinstance(saved, dict) and "guess" in saved:
        ends = {key: _number(saved[key]) for key in ("lower", "upper")}
        return Free(
            **saved | ends | {"at": None if saved["at"] is None else _read_value(saved["at"])}
        )
    if isinstance(saved, dict):
        return Measured(**saved)
    return saved if isinstance(saved, str) and saved not in ("inf", "-inf", "nan") else float(saved)
