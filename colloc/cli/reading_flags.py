"""The keys of `[data]` as flags, for the commands that read a table."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import typer

from colloc.errors import InputError

#: For each option of `read_table`: its type, what stands for its value, and what it means.
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "time": (list[str], "COLUMN", "The column of times. Give it twice for year and week."),
    "where": (list[str], "COLUMN=VALUE", "Keep the rows that match. Repeatable."),
    "from_": (str, "TIME", "Keep the rows from this time on."),
    "until": (str, "TIME", "Keep the rows up to this time."),
    "repeats": (str, "sum|keep", "What to do with rows that share a time."),
    "series": (str, "COLUMN", "Make a series of each label in this column."),
    "sheet": (str, "NAME", "A workbook's sheet, by name or number."),
    "header": (int, "ROW", "The number of the row of headings."),
    "date_order": (str, "dmy|mdy|ymd", "The order of day, month and year."),
    "weeks": (str, "iso|mmwr", "The calendar of numbered weeks."),
    "decimal": (str, "MARK", "The decimal mark: . or ,"),
    "separator": (str, "MARK", "The character between cells, or 'tab'."),
    "encoding": (str, "NAME", "The encoding, such as cp1251."),
    "missing": (list[str], "MARK", "A further mark for a gap. Repeatable."),
}


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Put the flags in the place of a command's `**flags`. Typer reads them from its signature."""
    own = inspect.signature(command).parameters.values()
    parameters = [one for one in own if one.kind != one.VAR_KEYWORD]
    for name, (kind, metavar, meaning) in _FLAGS.items():
        flag = "--" + name.removesuffix("_").replace("_", "-")
        option = typer.Option(None, flag, metavar=metavar, help=meaning)
        parameters.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=option, annotation=kind | None
            )
        )
    vars(command)["__signature__"] = inspect.Signature(parameters)
    return command


def reading_options(flags: Mapping[str, Any]) -> dict[str, Any]:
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
