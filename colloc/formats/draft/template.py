"""The text of a first problem file."""

from collections.abc import Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from colloc.data.clock import Clock
from colloc.data.headings import says_periods_end
from colloc.data.table import Table, sign_of_period_ends
from colloc.errors import InputError
from colloc.formats.draft.choice import likely_series, other_quantity
from colloc.formats.draft.series import KINDS, Outbreak, find_outbreak, reported_rows, row_period
from colloc.formats.draft.toml_text import comment, entry
from colloc.formats.draft.values import Guesses, find_roles, time_unit
from colloc.model.definition import Model
from colloc.model.ready import ready_model


class Draft(NamedTuple):
    """A problem file, and sentences on what was judged in writing it, and on what was guessed."""

    text: str
    notes: list[str]
    warnings: list[str]


def draft(
    table: Table,
    data: Mapping[str, Any],
    facts: Mapping[str, Any],
    model_name: str,
    *,
    column: str | None,
    kind: str | None,
    population: float | None,
    period_ends: bool | None,
) -> Draft:
    """A problem file that fits a ready model to a column. What is None is judged.

    `data` holds the keys that read the table, and `facts` say how it was understood.
    """
    model = ready_model(model_name, "--model")
    notes, choice_doubt = [], None
    if column is None:
        column, choice_doubt = likely_series(table)
        if (count := len(table.columns)) > 1:
            notes.append(f"Chose {column!r} of {count} columns; --column names another.")
    outbreak = find_outbreak(table, column, kind, one_wave=not {"from", "until"} & set(data))
    population = population or _counted_population(table, model)
    if population is not None and population < outbreak.values.max():
        raise InputError(
            f"--population: {population:g} is less than {column!r}, which reaches "
            f"{outbreak.values.max():g}."
        )
    unit = time_unit(table, outbreak, facts.get("durations"))
    guesses = Guesses(model, outbreak, unit, population)
    notes.append(taken := f"{column!r} is taken as {KINDS[outbreak.kind]}: {outbreak.reason}.")
    span = _span(table, outbreak, notes)
    others = " or ".join(key for key in KINDS if key != outbreak.kind)
    ends, period_doubt = period_ends, None
    if outbreak.kind == "new" and period_ends is None:
        ends, period_doubt = _period_ends(table, facts)
    elif outbreak.kind != "new" and period_ends is not None:
        raise InputError(
            f"--period-{'ends' if period_ends else 'starts'}: only new cases have a period, and "
            f"{column!r} is taken as {KINDS[outbreak.kind]}. If that is wrong, add --kind new."
        )
    doubts = (choice_doubt, _quantity_doubt(column), _kind_doubt(outbreak), period_doubt)
    warnings = [doubt for doubt in doubts if doubt]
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
        comment(taken),
        comment(f"If not, run `colloc init` again with --kind {others}."),
        *_observation(outbreak, guesses, ends, warnings),
        "\n[parameters]",
        comment(f"A number is fixed, and {{ guess, lower, upper }} is estimated. {rates}"),
        comment("One series cannot tell every rate. Replace the assumed ones with your disease's."),
        *(entry(name, *given) for name, given in guesses.parameters.items()),
        "\n[initial]",
        comment("The states at the first row's time."),
        *(entry(name, *given) for name, given in guesses.initial.items()),
    ]
    return Draft("\n".join(lines) + "\n", notes, warnings)


def _quantity_doubt(column: str) -> str | None:
    if (quantity := other_quantity(column)) is None:
        return None
    return (
        f"{column!r} looks like {quantity}, but is fitted as a number of cases, so the estimated "
        "population is not a number of people. Name a column of cases with --column."
    )


def _kind_doubt(outbreak: Outbreak) -> str | None:
    if outbreak.sure:
        return None
    return (
        f"The table does not say what {outbreak.column!r} counts. The draft guesses "
        f"{KINDS[outbreak.kind]}, and a wrong guess gives wrong estimates. Settle it with "
        "--kind new, --kind current or --kind total."
    )


def _period_ends(table: Table, facts: Mapping[str, Any]) -> tuple[bool | None, str | None]:
    """`period_ends` for new cases, or None to leave it out, and a warning if that is a guess."""
    if says_periods_end(table.time):
        return True, None
    spacing = table._spacing
    starts = says_periods_end(table.time) is False or "first days" in facts.get("dates", "")
    # Without dates, or with a row a day, the choice only moves the point from which time counts.
    if starts or not table.dated or row_period(table) < 1.5 or (spacing and spacing.day == 1):
        return None, None
    sign = sign_of_period_ends(table)
    return bool(sign) or None, (
        f"The heading {table.time!r} does not say whether a date starts its period or ends it. "
        f"The draft guesses that it {f'ends it, as {sign}' if sign else 'starts it'}. Settle it "
        "with --period-starts or --period-ends."
    )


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


def _observation(
    outbreak: Outbreak, guesses: Guesses, ends: bool | None, warnings: list[str]
) -> list[str]:
    keys: dict[str, Any]
    notes = []
    if outbreak.kind == "current":
        keys = {"value": guesses.cases}
    elif outbreak.kind == "total":
        keys = {"cumulative": guesses.flow, "offset": float(outbreak.values[0])}
        notes.append("`offset` is the total at the start.")
    else:
        keys = {"incidence": guesses.flow}
        if ends is not None:
            keys["period_ends"] = ends
        notes.append(f"A row counts the period that {'ends' if ends else 'starts'} at its time.")
        if (outbreak.values == np.round(outbreak.values)).all():
            keys |= {"noise": "negbin", "size": {"guess": 10, "lower": 0.1, "upper": 1000}}
            notes.append("The noise is that of counts; a smaller `size` means more scatter.")
    if guesses.scale:
        keys["scale"] = guesses.scale
        notes.append("`scale` is the share that is reported.")
    notes += [f"CHECK: {warning}" for warning in warnings]
    return [*map(comment, notes), entry(outbreak.column, keys, "CHECK" if warnings else "")]
