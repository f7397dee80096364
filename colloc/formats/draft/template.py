"""The text of a first problem file."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from colloc.data.clock import Clock
from colloc.data.table import Table
from colloc.errors import InputError
from colloc.formats.draft.series import KINDS, Outbreak, find_outbreak, reported_rows
from colloc.formats.draft.toml_text import comment, entry
from colloc.formats.draft.values import Guesses, find_roles, time_unit
from colloc.model.definition import Model
from colloc.model.ready import ready_model


class Draft(NamedTuple):
    """A problem file, and sentences on what was judged in writing it."""

    text: str
    notes: list[str]


def draft(
    table: Table,
    data: Mapping[str, Any],
    model_name: str,
    column: str,
    kind: str | None = None,
    population: float | None = None,
) -> Draft:
    """A problem file that fits a ready model to a column. `data` holds the keys that read it."""
    model = ready_model(model_name, "--model")
    outbreak = find_outbreak(table, column, kind, one_wave=not {"from", "until"} & set(data))
    population = population or _counted_population(table, model)
    if population is not None and population < outbreak.values.max():
        raise InputError(
            f"--population: {population:g} is less than {column!r}, which reaches "
            f"{outbreak.values.max():g}."
        )
    unit = time_unit(table, outbreak)
    guesses = Guesses(model, outbreak, unit, population)
    notes = [f"{column!r} is taken as {KINDS[outbreak.kind]}: {outbreak.reason}."]
    span = _span(table, outbreak, notes)
    others = " or ".join(key for key in KINDS if key != outbreak.kind)
    rates = (
        f"Rates are per {unit[1]}."
        if unit[1]
        else f"Rates are per unit of {table.time!r}, and are scaled to the outbreak's growth."
    )
    lines = [
        comment(f"{model.name}, fitted to {column!r}. Run this file with `colloc fit`."),
        "\n[model]",
        entry("name", model_name, f"`colloc models {model_name}` shows its equations"),
        "\n[data]",
        *(entry(key, data[key]) for key in data if not (span and key in ("from", "until"))),
        *span,
        *_checks(table, outbreak),
        "\n[observe]",
        comment(notes[0]),
        comment(f"If not, run `colloc init` again with --kind {others}."),
        *_observation(outbreak, guesses),
        "\n[parameters]",
        comment(f"A number is fixed, and {{ guess, lower, upper }} is estimated. {rates}"),
        comment("One series cannot tell every rate. Replace the assumed ones with your disease's."),
        *(entry(name, *given) for name, given in guesses.parameters.items()),
        "\n[initial]",
        comment("The states at the first row's time."),
        *(entry(name, *given) for name, given in guesses.initial.items()),
    ]
    return Draft("\n".join(lines) + "\n", notes)


def _counted_population(table: Table, model: Model) -> float | None:
    """The largest sum of the columns named for compartments, if the susceptible are among them."""
    counted = [state for state in model.compartments if state in table.columns]
    if find_roles(model).susceptible not in counted or len(counted) < 2:
        return None
    return float(np.nansum([table[state] for state in counted], axis=0).max()) or None


def _span(table: Table, outbreak: Outbreak, notes: list[str]) -> list[str]:
    """The keys that cut the table to the outbreak. Adds a note if any value is left out."""
    label = Clock(dated=table.dated).label
    first, last = float(outbreak.times[0]), float(outbreak.times[-1])
    present = int((~np.isnan(table[outbreak.column])).sum())
    if len(outbreak.times) == present:
        return []
    notes.append(
        f"One wave is fitted, the largest: {label(first)} to {label(last)}, "
        f"{len(outbreak.times)} of {present} rows."
    )

    def written(time: float) -> Any:
        if not table.dated:
            return time
        return date.fromisoformat(label(time)) if time.is_integer() else label(time)

    return [comment(notes[-1]), entry("from", written(first)), entry("until", written(last))]


def _checks(table: Table, outbreak: Outbreak) -> list[str]:
    policy, effect = "gap", "The rows at fault are left out, and the fit lists them."
    if outbreak.kind == "total" and (np.diff(outbreak.values) < 0).any():
        step, key, what = "check_totals", "falling", "The total falls"
        totals = table[outbreak.column]
        totals = totals[~np.isnan(totals)]
        if not np.diff(table.times).all():
            return []  # Rows that share a time have no order to fall in.
        if reported_rows(totals) < len(totals):  # "gap" might keep the collapse and not the rise.
            policy, effect = "keep", "The fit lists the rows."
    elif outbreak.kind != "total" and (outbreak.values < 0).any():
        step, key, what = "check_counts", "negative", "Some counts are negative"
    else:
        return []
    return [
        "\n" + comment(f"{what}. {effect}"),
        "[[data.prepare]]",
        entry("step", step),
        entry("columns", outbreak.column),
        entry(key, policy),
    ]


def _observation(outbreak: Outbreak, guesses: Guesses) -> list[str]:
    keys: dict[str, Any]
    notes = []
    if outbreak.kind == "current":
        keys = {"value": guesses.cases}
    elif outbreak.kind == "total":
        keys = {"cumulative": guesses.flow, "offset": float(outbreak.values[0])}
        notes.append("`offset` is the total at the start.")
    else:
        keys = {"incidence": guesses.flow}
        notes.append("A row counts the period that starts at its time.")
        if (outbreak.values == np.round(outbreak.values)).all():
            keys |= {"noise": "negbin", "size": {"guess": 10, "lower": 0.1, "upper": 1000}}
            notes.append("The noise is that of counts; a smaller `size` means more scatter.")
    if guesses.scale:
        keys["scale"] = guesses.scale
        notes.append("`scale` is the share that is reported.")
    return [*map(comment, notes), entry(outbreak.column, keys)]
