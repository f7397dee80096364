"""The keys of `[data]` as flags, for the commands that read a table."""

from typing import Annotated, Any

import typer

from colloc.errors import InputError


def _flag(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


Time = Annotated[
    list[str] | None, _flag("COLUMN", "The column of times. Give it twice for year and week.")
]
Where = Annotated[list[str] | None, _flag("COLUMN=VALUE", "Keep the rows that match. Repeatable.")]
From = Annotated[str | None, _flag("TIME", "Keep the rows from this time on.", "--from")]
Until = Annotated[str | None, _flag("TIME", "Keep the rows up to this time.")]
Repeats = Annotated[str | None, _flag("sum|keep", "What to do with rows that share a time.")]
Series = Annotated[str | None, _flag("COLUMN", "Make a series of each label in this column.")]
Sheet = Annotated[str | None, _flag("NAME", "A workbook's sheet, by name or number.")]
Header = Annotated[int | None, _flag("ROW", "The number of the row of headings.")]
DateOrder = Annotated[str | None, _flag("dmy|mdy|ymd", "The order of day, month and year.")]
Weeks = Annotated[str | None, _flag("iso|mmwr", "The calendar of numbered weeks.")]
Decimal = Annotated[str | None, _flag("MARK", "The decimal mark: . or ,")]
Separator = Annotated[str | None, _flag("MARK", "The character between cells, or 'tab'.")]
Encoding = Annotated[str | None, _flag("NAME", "The encoding, such as cp1251.")]
Missing = Annotated[list[str] | None, _flag("MARK", "A further mark for a gap. Repeatable.")]


def reading_options(**flags: Any) -> dict[str, Any]:
    """The flags that were given, as options of `read_table`."""
    options = {key: value for key, value in flags.items() if value is not None and value != []}
    if len(options.get("time", ())) == 1:
        options["time"] = options["time"][0]
    if options.get("separator") in ("tab", r"\t"):
        options["separator"] = "\t"
    if "where" in options:
        where: dict[str, list[str]] = {}
        for condition in options["where"]:
            column, equals, value = condition.partition("=")
            if not equals:
                raise InputError(f"--where: expected COLUMN=VALUE, not {condition!r}.")
            where.setdefault(column, []).append(value)
        options["where"] = where
    return options
