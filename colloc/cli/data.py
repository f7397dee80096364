"""`colloc data`, and its command `show`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from colloc.cli import output, store
from colloc.cli import reading_flags as flags

app = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Look at tables, and collect them."
)
store.register(app)

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", " ": "spaces"}
_ODDITIES = {
    "negative": "is negative",
    "falls": "looks cumulative, but falls",
    "stuck": "looks cumulative, but stays the same for 7 rows or more",
}


@app.command(cls=output.Command)
def show(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV, TSV or Excel file.")],
    time: flags.Time = None,
    where: flags.Where = None,
    from_: flags.From = None,
    until: flags.Until = None,
    repeats: flags.Repeats = None,
    series: flags.Series = None,
    sheet: flags.Sheet = None,
    header: flags.Header = None,
    date_order: flags.DateOrder = None,
    weeks: flags.Weeks = None,
    decimal: flags.Decimal = None,
    separator: flags.Separator = None,
    encoding: flags.Encoding = None,
    missing: flags.Missing = None,
    as_json: output.JsonFlag = False,
) -> None:
    """Print what is understood of a table: columns, span, period, gaps and oddities.

    Each option is the key of a problem file's [data] that has its name.

    \b
    Example:
      colloc data show examples/school.csv
    """
    from colloc.data.overview import overview

    with output.clear_errors(as_json):
        options = flags.reading_options(
            time=time,
            where=where,
            from_=from_,
            until=until,
            repeats=repeats,
            series=series,
            sheet=sheet,
            header=header,
            date_order=date_order,
            weeks=weeks,
            decimal=decimal,
            separator=separator,
            encoding=encoding,
            missing=missing,
        )
        found = overview(table, **options)
    if as_json:
        output.print_json(found)
    else:
        for line in _description(table, found).split("\n"):
            print(output.printable(line))


def _description(table: Path, found: dict[str, Any]) -> str:
    file, columns, period = found["file"], found["columns"], found["period"]
    time = " and ".join(found["time_columns"]) + ", across the columns" * file["times_across"]
    notes = file["notes"]
    unit = (" day" if period == 1 else " days") * found["dated"]
    facts = [
        ("File", f"{table}: {_layout(file)}"),
        ("Sheets", ", ".join(file.get("sheets", []))),
        ("Notes", _some({"count": len(notes), "first": [f"row {row}" for row in notes]})),
        ("Time", f"{time}; {file['dates']}" if "dates" in file else time),
        ("Years", file.get("years", "")),
        ("Span", f"{found['first']} to {found['last']}, {found['rows']:,} rows"),
        ("Period", f"{period:g}{unit}" if period else "irregular"),
        ("Absent", _some(found["missing_times"])),
        *(("Labels", f"{name}: {_some(values)}") for name, values in found["labels"].items()),
    ]
    rows = [
        (
            name,
            *(_number(column[key]) for key in ("values", "gaps", "least", "most")),
            "cumulative" * column["cumulative"],
        )
        for name, column in columns.items()
    ]
    oddities = [
        f"{name} {_ODDITIES[kind]}: {_some(times)}"
        for name, column in columns.items()
        for kind, times in column["oddities"].items()
    ]
    parts = [
        _aligned([fact for fact in facts if fact[1]]),
        _aligned([("Column", "Values", "Gaps", "Least", "Most", ""), *rows]),
        "\n".join(oddities),
        "\n".join(f"warning: {warning}" for warning in found["warnings"]),
    ]
    return "\n\n".join(part for part in parts if part)


def _layout(file: dict[str, Any]) -> str:
    if "sheet" in file:
        parts = [f"sheet {file['sheet']!r}"]
    else:
        encoding = file["encoding"] + " (inferred)" * file["encoding_inferred"]
        parts = [encoding, _SEPARATORS.get(file["separator"], repr(file["separator"]))]
    parts += ["decimal commas"] * ("decimal" in file)
    return ", ".join([*parts, f"headings in row {file['header']}"])


def _some(listed: dict[str, Any]) -> str:
    shown = [text or "(blank)" for text in listed["first"][:5]]
    more = listed["count"] - len(shown)
    return "; ".join(shown) + f" and {more:,} more" * bool(more)


def _number(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:.0f}" if 1e5 < abs(value) < 1e15 else f"{value:.6g}"


def _aligned(rows: list[Any]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
