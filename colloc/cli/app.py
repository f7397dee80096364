"""The `colloc` command and its subcommands."""

import io
import sys
from typing import Annotated

import typer

import colloc
from colloc.cli import control, data, fit, forecast, init, models, output, simulate, streams, study

app = typer.Typer(
    cls=streams.Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command(cls=output.Command)(fit.fit)
app.command(cls=output.Command)(control.control)
app.command(cls=output.Command)(forecast.forecast)
app.command(cls=output.Command)(init.init)
app.command(cls=output.Command)(models.models)
app.command(cls=output.Command)(simulate.simulate)
app.command(cls=output.Command)(study.study)
app.add_typer(data.app, name="data")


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
    """Fit ODE models to data, find their best controls, and verify the answers.

    Exit status: 0 converged, 1 not converged, 2 bad input, no memory or no room for the output.

    \b
    Example:
      colloc fit examples/school.toml --out out/school
    """


def main() -> None:
    """Run the command line."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A name such as β must not end a finished fit on a terminal that lacks the letter.
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="colloc")
