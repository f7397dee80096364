"""The checks of the petab library, each with the file and the line that it objects to."""

import io
import re
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import pandas as pd
import petab.v1 as petab
from petab.v1.models.sbml_model import SbmlModel

from colloc.errors import InputError
from colloc.formats.petab.tables import Row, Table


def validate(
    document: Any, conditions: Table, observables: Table, measurements: Table, parameters: Table
) -> None:
    """Raise the validator's first objection."""
    model, lint = SbmlModel(sbml_model=document.getModel(), sbml_document=document), petab.lint
    observed = _checked(_plainly(observables), petab.get_observable_df, lint.check_observable_df)
    for row in observables.rows:
        if model.has_entity_with_id(row["observableId"]):
            raise InputError(
                f"{row.place}: Observable ID {row['observableId']} shadows model entity."
            )
    conditioned = _checked(
        conditions, petab.get_condition_df, lambda df: lint.check_condition_df(df, model, observed)
    )

    def check_measurements(df: Any) -> None:
        lint.check_measurement_df(df, observed)
        lint.assert_measurement_conditions_present_in_condition_table(df, conditioned)

    measured = _checked(measurements, petab.get_measurement_df, check_measurements)
    stated = _checked(parameters, petab.get_parameter_df, lint.check_parameter_df)

    def check_together() -> None:
        lint.check_parameter_df(stated, model, observed, measured, conditioned)
        lint.assert_model_parameters_in_condition_or_parameter_table(model, conditioned, stated)

    if objection := _objection(check_together):
        named = re.findall(r"'(\w+)'", objection) or re.findall(r"\w+", objection)
        places = [row.place for row in parameters.rows if row["parameterId"] in named]
        raise InputError(f"{[*places, parameters.place][0]}: not valid PEtab: {objection}")


def _plainly(observables: Table) -> Table:
    """Without two forms that older problems use, and that petab has since stopped reading.

    They are ** for a power, and a noise formula that names its own observable.
    """
    rows = []
    for row in observables.rows:
        own = re.compile(rf"\b{re.escape(row['observableId'])}\b(?!\s*\()")
        cells = {
            column: (own.sub("time", cell) if column == "noiseFormula" else cell).replace("**", "^")
            for column, cell in row.cells.items()
        }
        rows.append(Row(cells, row.place))
    return replace(observables, rows=rows)


def _checked(table: Table, read: Callable[[Any], Any], check: Callable[[Any], None]) -> Any:
    """The table as petab reads it. The row at fault is the last of the fewest that fail."""

    def first(count: int) -> Any:
        text = io.StringIO(table.text())
        return read(pd.read_csv(text, sep="\t", nrows=count))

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
