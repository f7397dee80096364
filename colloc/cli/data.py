"""`colloc data`, and its command `show`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from colloc.cli import output, store
from colloc.cli.reading_flags import reading_options, with_reading_flags
from colloc.display import aligned

_HELP = """Look at tables, and collect them.

\b
Examples:
  colloc data show examples/school.csv
  colloc data collect examples/store/sources.toml
"""

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help=_HELP)
store.register(app)

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_ODDITIES = {
    "negative": "is negative",
    "falls": "looks cumulative, but falls",
    "stuck": "looks cumulative, but stays the same for 7 rows or more",
}


@app.command(cls=output.Command)
@with_reading_flags
def show(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV or Excel file.")],
    as_json: output.JsonFlag = False,
    **flags: Any,
) -> None:
    """Print what is understood of a table: columns, span, period, gaps and oddities.

    Each option from --time on is the key of a problem file's [data] that has its name.

    \b
    Example:
      colloc data show examples/school.csv
    """
    from colloc.data.overview import overview

    with output.clear_errors(as_json):
        options = reading_options(flags)
        found = overview(table, **options)
    if as_json:
        output.print_json(found)
    else:
        for line in _description(table, found).split("\n"):
            print(output.printable(line))


def _description(table: Path, found: dict[str, Any]) -> str:
    file, columns = found["file"], found["columns"]
    time = " and ".join(found["time_columns"])
    if file["times_across"]:
        time += ", across the columns"
    if "durations" in file:
        time += f"; durations, counted in {file['durations']}"
    notes = file["notes"]
    facts = [
        ("File", f"{table}: {_layout(file)}"),
        ("Sheets", ", ".join(file.get("sheets", []))),
        ("Notes", _some({"count": len(notes), "first": [f"row {row}" for row in notes]})),
        ("Time", f"{time}; {file['dates']}" if "dates" in file else time),
        ("Years", file.get("years", "")),
        ("Span", f"{found['first']} to {found['last']}, {found['rows']:,} rows"),
        ("Period", _period(found)),
        ("Absent", _some(found["missing_times"])),
        *(("Labels", f"{name}: {_some(values)}") for name, values in found["labels"].items()),
    ]
    rows = [
        (
            name,
            *(_number(column[key]) for key in ("values", "gaps", "least", "most")),
            "cumulative" if column["cumulative"] else "",
        )
        for name, column in columns.items()
    ]
    oddities = [
        f"{name} {_ODDITIES[kind]}: {_some(times)}"
        for name, column in columns.items()
        for kind, times in column["oddities"].items()
    ]
    parts = [
        aligned([fact for fact in facts if fact[1]]),
        aligned([("Column", "Values", "Gaps", "Least", "Most", ""), *rows]),
        "\n".join(oddities),
        "\n".join(f"Warning: {warning}" for warning in found["warnings"]),
    ]
    return "\n\n".join(part for part in parts if part)


def _period(found: dict[str, Any]) -> str:
    if months := found["period_months"]:
        count, unit = (months, "month") if months % 12 else (months // 12, "year")
    elif not found["period"]:
        return "irregular"
    elif found["dated"]:
        count, unit = found["period"], "day"
    else:
        return f"{found['period']:g}"
    return f"{count:g} {unit}{'' if count == 1 else 's'}"


def _layout(file: dict[str, Any]) -> str:
    if "sheet" in file:
        parts = [f"sheet {file['sheet']!r}"]
    else:
        encoding = file["encoding"] + (" (inferred)" if file["encoding_inferred"] else "")
        parts = [encoding, _SEPARATORS.get(file["separator"], repr(file["separator"]))]
    if "decimal" in file:
        parts.append("decimal commas")
    return ", ".join([*parts, f"headings in row {file['header']}"])


def _some(listed: dict[str, Any]) -> str:
    shown = [text or "(blank)" for text in listed["first"][:5]]
    more = listed["count"] - len(shown)
    return "; ".join(shown) + (f" and {more:,} more" if more else "")


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.0f}" if 1e5 < abs(value) < 1e15 else f"{value:.6g}"
