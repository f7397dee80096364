"""The checks of the petab library, each with the file and the line that it objects to."""

import io
import math
import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import petab.v1 as petab
from petab.v1.models.sbml_model import SbmlModel

from colloc.errors import InputError
from colloc.formats.petab.tables import Row, Table, number_or_id

_NUMBERS = ("time", "measurement", "observableParameters", "noiseParameters")
_IDS = ("conditionId", "observableId", "parameterId", "simulationConditionId")


def require_own_ids(document: Any, observables: Table) -> None:
    """No observable may have the id of a part of the model, or formulas could mean either."""
    model = SbmlModel(sbml_model=document.getModel(), sbml_document=document)
    for row in observables.rows:
        if (name := row["observableId"]) and model.has_entity_with_id(name):
            raise InputError(f"{row.place}: Observable ID {name} shadows model entity.")


def validate(
    document: Any, conditions: Table, observables: Table, measurements: Table, parameters: Table
) -> None:
    """Raise the validator's first objection."""
    model, lint = SbmlModel(sbml_model=document.getModel(), sbml_document=document), petab.lint
    observed = _checked(_plainly(observables), petab.get_observable_df, lint.check_observable_df)
    conditioned = _checked(
        conditions, petab.get_condition_df, lambda df: lint.check_condition_df(df, model, observed)
    )

    def check_measurements(df: Any) -> None:
        lint.check_measurement_df(df, observed)
        lint.assert_measurement_conditions_present_in_condition_table(df, conditioned)

    measurements = _one_of_each_kind(measurements)
    measured = _checked(measurements, petab.get_measurement_df, check_measurements)
    stated = _checked(parameters, petab.get_parameter_df, lint.check_parameter_df)

    def check_together() -> None:
        lint.check_parameter_df(stated, model, observed, measured, conditioned)
        lint.assert_model_parameters_in_condition_or_parameter_table(model, conditioned, stated)

    if objection := _objection(check_together):
        place = _first_naming(objection, parameters, observables, conditions, measurements)
        raise InputError(f"{place}: not valid PEtab: {objection}")


def _plainly(observables: Table) -> Table:
    """Without ** for a power, which older problems use and petab has since stopped reading."""
    rows = [
        Row({column: cell.replace("**", "^") for column, cell in row.cells.items()}, row.place)
        for row in observables.rows
    ]
    return replace(observables, rows=rows)


def _one_of_each_kind(measurements: Table) -> Table:
    """Without the rows that the validator cannot tell from an earlier one, since it is slow."""

    def kind(cell: str) -> object:
        value = number_or_id(cell)
        is_plain = isinstance(value, float) and math.isfinite(value) and "_" not in cell
        return float(value) > 0 if is_plain else cell

    firsts: dict[tuple[object, ...], Row] = {}
    for row in measurements.rows:
        cells = ((key, kind(one) if key in _NUMBERS else one) for key, one in row.cells.items())
        firsts.setdefault(tuple(cells), row)
    return replace(measurements, rows=list(firsts.values()))


def _first_naming(objection: str, parameters: Table, *others: Table) -> str:
    """The place of the first row that has an id which the objection names."""
    for name in re.findall(r"'([^']+)'", objection) or re.findall(r"\w+", objection):
        word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)")
        places = [row.place for row in parameters.rows if row["parameterId"] == name]
        if objection.startswith("Missing"):
            rows = (row for table in others for row in table.rows)
            places += [row.place for row in rows if word.search(" ".join(row.cells.values()))]
        if places:
            return places[0]
    return parameters.place


def _checked(table: Table, read: Callable[[Any], Any], check: Callable[[Any], None]) -> Any:
    """The table as petab reads it. The row at fault is the last of the fewest that fail."""

    def first(count: int) -> Any:
        text = io.StringIO(table.text())
        return read(pd.read_csv(text, sep="\t", nrows=count, dtype=dict.fromkeys(_IDS, str)))

    def objection_to(count: int) -> str:
        return _objection(lambda: check(first(count)))

    size = len(table.rows)
    if not (objection := objection_to(size)):
        return first(size)
    count = bisect_left(range(size), True, lo=1, key=lambda rows: bool(objection_to(rows)))
    is_of_a_column = count == 1 and objection_to(0) == objection_to(1)
    place = table.place if is_of_a_column else table.rows[count - 1].place
    raise InputError(f"{place}: not valid PEtab: {objection_to(count) or objection}")


def _objection(check: Callable[[], None]) -> str:
    try:
        check()
    except (AssertionError, ValueError, LookupError, TypeError, AttributeError) as error:
        return " ".join(str(error.args[0] if error.args else repr(error)).split())
    return ""
