"""The `colloc` command and its subcommands."""

from typing import Annotated

import typer

import colloc
from colloc.cli import fit

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(fit.fit)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"colloc {colloc.__version__}")
        raise typer.Exit


@app.callback()
def _commands(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """Fit ODE models to data by collocation, and verify the answer.

    Exit status: 0 converged, 1 not converged, 2 bad input.

    \b
    Example:
      colloc fit examples/school.toml --out out/school
    """


def main() -> None:
    """Run the command line."""
    app(prog_name="colloc")
