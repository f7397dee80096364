"""What `colloc fit` and `colloc control` share: the solver's options, and the report's folder."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from colloc.errors import InputError

File = Annotated[Path, typer.Argument(metavar="FILE", help="The problem file.")]
Scheme = Annotated[str, typer.Option(metavar="lg|lgr|lgl", help="The collocation scheme.")]
Tolerance = Annotated[float, typer.Option(help="The relative error that verification allows.")]
Mesh = Annotated[
    str | None, typer.Option(metavar="INTERVALSxPOINTS", help="The first mesh, such as 1x20.")
]
Refine = Annotated[bool, typer.Option(help="Whether the mesh may be changed.")]
MaxPoints = Annotated[
    int, typer.Option(metavar="N", help="Refinement stops rather than exceed N points.")
]

# These change where the work is done or shown, and not its answer.
_NOT_REPEATED = {"file", "as_json", "out", "workers", "cluster", "resume"}


def read_mesh(text: str | None) -> tuple[int, int] | None:
    """The intervals and the points of `--mesh`."""
    if text is None:
        return None
    intervals, _, points = text.lower().partition("x")
    if not (intervals.isdecimal() and points.isdecimal()):
        raise InputError(f"--mesh: expected intervals x points, such as 1x20, not {text!r}.")
    return int(intervals), int(points)


def repeating_command(file: Path, context: typer.Context) -> str:
    """The command that gives this answer again, run in the folder of the problem file."""
    words = ["colloc", str(context.command.name), file.name]
    for option in context.command.params:
        value = context.params.get(option.name or "", option.default)
        if option.name in _NOT_REPEATED or value == option.default:
            continue
        if isinstance(value, bool):
            words.append(option.opts[0] if value else option.secondary_opts[0])
        else:
            words += [option.opts[0], str(value)]
    return shlex.join(words)
