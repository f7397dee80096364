"""The files of a PEtab problem as a `FitProblem`, with a data set for each experiment."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

from colloc.data.clock import Clock
from colloc.errors import naming
from colloc.fitting.problem import FitProblem
from colloc.fitting.statement import Statement
from colloc.formats.petab.conditions import Conditions
from colloc.formats.petab.files import Files
from colloc.formats.petab.measurements import Measurements
from colloc.formats.petab.parameters import Parameters
from colloc.formats.petab.spelling import unread_columns
from colloc.formats.petab.tables import Row
from colloc.formats.sbml.network import Network
from colloc.model.expression import names_in


class _Experiment(NamedTuple):
    """A condition, the one whose steady state it starts from, and whether it is seen at its own."""

    condition: str
    before: str
    is_steady: bool

    @property
    def name(self) -> str:
        after = f" after {self.before}" * bool(self.before)
        return self.condition + after + " at steady state" * self.is_steady


def fit_problem(files: Files) -> FitProblem:
    """The problem, whose `source` has what it takes to write a result in PEtab's form."""
    sbml, ids = files.document.getModel(), [row["parameterId"] for row in files.parameters.rows]
    network = Network(sbml, files.model_file, [*ids, *files.conditions.columns])
    parameters = Parameters(files.parameters, network.name)
    with naming(files.model_file):
        conditions = Conditions(network, files.conditions, parameters, sbml.getId())
    observables = {row["observableId"]: row for row in files.observables.rows}

    statements: dict[str, Statement] = {}
    places: dict[Row, list[Any]] = {}
    for experiment, rows in _experiments(files.measurements.rows).items():
        measured = Measurements(rows, observables, conditions.meaning)
        places |= {row: [experiment.name, *place] for row, place in measured.places.items()}
        with naming(f"{files.file}: condition {experiment.name}"):
            statements[experiment.name] = _statement(experiment, measured, conditions, parameters)
    shortest = min((one.end for one in statements.values() if one.end), default=1.0)
    statements = {name: replace(one, least_end=shortest) for name, one in statements.items()}

    source: dict[str, Any] = {
        "parameters": [_full(row, files.parameters.columns) for row in files.parameters.rows],
        "names": [network.name(one) for one in ids],
        "measurements": [_full(row, files.measurements.columns) for row in files.measurements.rows],
        "places": [places[row] for row in files.measurements.rows],
        "warnings": parameters.warnings + _warnings(files, network),
    }
    with naming(files.file):
        return FitProblem._restated(statements, source)


def _warnings(files: Files, network: Network) -> list[str]:
    warnings = unread_columns(files.observables, files.measurements, files.parameters)
    firsts = {
        row["preequilibrationConditionId"] or row["simulationConditionId"]
        for row in files.measurements.rows
    }
    rows = [row for row in files.conditions.rows if row["conditionId"] in firsts]
    if unset := [name for name in network.unset if not all(row[name] for row in rows)]:
        warnings.append(f"The model gives no initial value for {', '.join(unset)}, so 0 is taken.")
    if files.document.getModel().getNumConstraints():
        warnings.append("The model's SBML constraints change no equation, and were not checked.")
    return warnings


def _experiments(rows: list[Row]) -> dict[_Experiment, list[Row]]:
    experiments: dict[_Experiment, list[Row]] = {}
    for row in rows:
        conditions = row["simulationConditionId"], row["preequilibrationConditionId"]
        key = _Experiment(*conditions, row.number("time") == math.inf)
        experiments.setdefault(key, []).append(row)
    return experiments


def _statement(
    experiment: _Experiment, measured: Measurements, conditions: Conditions, parameters: Parameters
) -> Statement:
    model, (condition, before, is_steady) = conditions.model, experiment
    condition = conditions.after(condition, before) if before else condition
    formulas = [part for one in measured.series for part in (one.expression, one.spread) if part]
    used = [name for name in names_in(formulas) if name not in measured.courses]
    values = conditions.values(condition, [*model.parameters, *used], late=is_steady)
    stages = [conditions.stage(before, condition)] if before else []
    stages += [conditions.stage(condition, None)] if is_steady else []
    return Statement(
        model, measured.series, {**parameters.free, **values, **measured.courses},
        conditions.initial(before or condition), {}, Clock(), "time", [],
        tuple(stages), parameters.priors, parameters.draws, parameters.nominal,
    )  # fmt: skip


def _full(row: Row, columns: list[str]) -> dict[str, str]:
    return dict.fromkeys(columns, "") | row.cells
