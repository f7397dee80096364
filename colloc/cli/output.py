"""What every command shares: the options for output, and how errors end a run."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from colloc.cli.streams import BAD_INPUT, printable_lines
from colloc.display import printable as printable
from colloc.errors import InputError, SolveError, is_out_of_memory
from colloc.files import write_files

NOT_CONVERGED = 1
_NO_MEMORY = (
    "There is not enough memory. Ask for a smaller mesh, or for fewer draws, runs or workers."
)

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
OutFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Write the result and its figures here.")
]


class Command(TyperCommand):
    """A command that keeps the promise of `--json` even when its arguments are wrong."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        as_json = "--json" in args
        try:
            return super().parse_args(ctx, args)
        except Exception as error:
            # Typer does not export the class of its usage errors.
            if as_json and hasattr(error, "format_message"):
                _print_failure("bad_input", error.format_message())
            raise


@contextmanager
def clear_errors(as_json: bool) -> Iterator[None]:
    """End with one message and the right exit status, in place of a traceback."""
    try:
        yield
    except Exception as error:
        if is_out_of_memory(error):
            message = _NO_MEMORY
        elif isinstance(error, InputError | SolveError):
            message = str(error)
        else:
            raise
        bad_input = not isinstance(error, SolveError)
        print(printable_lines(f"error: {message}"), file=sys.stderr)
        if as_json:
            _print_failure("bad_input" if bad_input else "solver_failed", message)
        raise typer.Exit(BAD_INPUT if bad_input else NOT_CONVERGED) from None


def _print_failure(status: str, message: str) -> None:
    print_json({"status": status, "message": message})


def print_json(document: Mapping[str, Any]) -> None:
    """Print one object, which has the keys that every command promises."""
    from colloc.formats.json_text import to_json

    always: dict[str, Any] = {"objective": None, "estimates": {}, "warnings": []}
    print(to_json({**document, **{key: always[key] for key in always if key not in document}}))


def require_folder(folder: Path | None) -> None:
    """Refuse, before any work is done, a folder that a file stands in the way of."""
    for part in (folder, *folder.parents) if folder else ():
        with suppress(OSError):  # Writing reports any other fault.
            if part.exists() and not part.is_dir():
                raise InputError(f"--out: {part} is a file, and a folder is needed.")


def write_folder(folder: Path, files: Mapping[str, bytes], as_json: bool) -> None:
    """Write the files, and say where they are."""
    write_files({folder / name: content for name, content in files.items()})
    first, *beside = files
    others = f", and beside it {', '.join(beside)}" if beside else ""
    remark(f"Wrote {folder / first}{others}", as_json)


def remark(text: str, as_json: bool) -> None:
    """Print what is no part of the answer, and keep it out of the way of `--json`."""
    print(printable_lines(text), file=sys.stderr if as_json else sys.stdout)
