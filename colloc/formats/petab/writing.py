"""A result in PEtab's own tables. Writing them needs neither petab nor libSBML."""

from colloc.fitting.problem import FitResult
from colloc.formats.petab.tables import as_tsv


def petab_tables(result: FitResult) -> dict[str, bytes]:
    """The files that a report has for a PEtab problem, named so as not to replace its own."""
    if not result.problem._source:
        return {}
    return {
        "fitted_parameters.tsv": parameter_table(result),
        "fitted_simulations.tsv": _simulation_table(result),
    }


def parameter_table(result: FitResult) -> bytes:
    """The problem's parameter table, with the estimates as its nominal values."""
    source = result.problem._source or {}
    rows = [
        row | {"nominalValue": repr(result.estimates[name])} if name in result.estimates else row
        for name, row in zip(source["names"], source["parameters"], strict=True)
    ]
    return as_tsv(list(rows[0] | {"nominalValue": ""}), rows).encode()


def _simulation_table(result: FitResult) -> bytes:
    """The measurement table, row for row, with the model's values in place of the data."""
    source = result.problem._source or {}
    fitted = {
        (key, name): fit.fitted(name).tolist()
        for key, fit in result.datasets.items()
        for name in fit.series
    }
    rows = [
        {"simulation" if column == "measurement" else column: cell for column, cell in row.items()}
        | {"simulation": repr(fitted[key, name][index])}
        for row, (key, name, index) in zip(source["measurements"], source["places"], strict=True)
    ]
    return as_tsv(list(rows[0]), rows).encode()
