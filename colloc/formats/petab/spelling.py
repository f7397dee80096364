"""Columns that nothing reads, though their names suggest that they were meant to count."""

from difflib import get_close_matches

from colloc.formats.petab.tables import Table

_OF_OBSERVABLES = ["observableTransformation", "noiseDistribution"]
_OF_MEASUREMENTS = ["preequilibrationConditionId", "observableParameters", "noiseParameters"]
_OF_PARAMETERS = ["nominalValue"] + [
    f"{use}Prior{part}"
    for use in ("objective", "initialization")
    for part in ("Type", "Parameters")
]
# Before version 1, these had other names or other places.
_OLDER = {
    **{column: f"{column} in the observable table" for column in _OF_OBSERVABLES},
    "priorType": "objectivePriorType",
    "priorParameters": "objectivePriorParameters",
}


def unread_columns(observables: Table, measurements: Table, parameters: Table) -> list[str]:
    """A warning for each. PEtab allows any further column, so a slip makes no table invalid."""
    warnings = []
    for table, read in (
        (observables, _OF_OBSERVABLES), (measurements, _OF_MEASUREMENTS),
        (parameters, _OF_PARAMETERS),
    ):  # fmt: skip
        absent = {column.lower(): column for column in read if column not in table.columns}
        for column in table.columns:
            if column in read or not any(row[column] for row in table.rows):
                continue
            near = get_close_matches(column.lower(), absent, n=1, cutoff=0.82)
            if meant := _OLDER.get(column) or (near and absent[near[0]]):
                warnings.append(
                    f"{table.place}: the column {column} has no effect. PEtab reads {meant}."
                )
    return warnings
