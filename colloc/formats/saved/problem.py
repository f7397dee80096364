"""The problem of a saved control result: its arguments, as plain data."""

from collections.abc import Mapping
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np

from colloc.control.phase import ONLY, Phase
from colloc.control.problem import ControlProblem, as_stated
from colloc.formats.saved.fit import fit_document, read_fit_result
from colloc.formats.saved.model import as_saved, model_document, read_saved_model
from colloc.model.expression import Expression
from colloc.model.given import Free, Measured
from colloc.model.printing import to_text

_TABLES = [field.name for field in fields(Phase) if field.name != "model"]


def stated_tables(phase: Phase) -> dict[str, Any]:
    """The tables that are not empty, as a problem file would give them."""
    return {name: table for name in _TABLES if (table := _plain(getattr(phase, name)))}


def stated_links(problem: ControlProblem) -> list[dict[str, Any]]:
    """The links, as a problem file would give them."""
    _, links = as_stated(problem)
    return _plain(links)


def problem_document(problem: ControlProblem) -> dict[str, Any]:
    """Plain data for JSON."""
    stated, _ = as_stated(problem)
    phases = {
        name: {"model": phase.model and model_document(phase.model), **stated_tables(phase)}
        for name, phase in stated.items()
    }
    return phases.pop(ONLY) | {
        "phases": phases,
        "links": stated_links(problem),
        "fit": problem.fit and fit_document(problem.fit),
        "dataset": problem.dataset,
    }


def read_problem(saved: dict[str, Any]) -> ControlProblem:
    """The problem that `problem_document` describes."""
    fit = None if saved["fit"] is None else read_fit_result(saved["fit"])
    if not (fit and any(one.clock.dated for one in fit.datasets.values())):
        saved = saved | {key: as_saved(saved[key], ()) for key in {*_TABLES, "phases"} & {*saved}}
    return ControlProblem(
        **_arguments(saved),
        phases={name: Phase(**_arguments(one)) for name, one in saved["phases"].items()},
        links=saved["links"],
        fit=fit,
        dataset=saved["dataset"],
    )


def _arguments(saved: dict[str, Any]) -> dict[str, Any]:
    tables = {name: _with_infinities(saved[name]) for name in _TABLES if name in saved}
    return tables | {
        "model": None if saved["model"] is None else read_saved_model(saved["model"]),
        "parameters": {
            name: Measured(**one) if isinstance(one, dict) and "values" in one else one
            for name, one in tables.get("parameters", {}).items()
        },
    }


def _plain(given: Any) -> Any:
    if given is None or isinstance(given, str):
        return given
    if isinstance(given, Expression):
        return to_text(given)
    if isinstance(given, date):
        return given.isoformat()
    if isinstance(given, Free):
        given = {"guess": given.guess, "lower": given.lower, "upper": given.upper}
    if isinstance(given, Measured):
        given = vars(given)
    if isinstance(given, Mapping):
        return {str(key): _plain(value) for key, value in given.items()}
    if isinstance(given, list | tuple):
        return [_plain(value) for value in given]
    return np.asarray(given, dtype=float).tolist()


def _with_infinities(saved: Any) -> Any:
    if isinstance(saved, dict):
        return {key: _with_infinities(value) for key, value in saved.items()}
    if isinstance(saved, list):
        return [_with_infinities(value) for value in saved]
    return float(saved) if saved in ("inf", "-inf") else saved
