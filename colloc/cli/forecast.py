"""`colloc forecast`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import colloc
from colloc.cli import execution_flags, output
from colloc.errors import InputError
from colloc.rows import as_csv

if TYPE_CHECKING:
    from colloc.inference.forecasting.forecast import Forecast
    from colloc.inference.forecasting.trials import Backtest


def forecast(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A problem file, or a fit's result.json.")
    ],
    horizon: Annotated[
        int, typer.Option(metavar="N", help="How many rows ahead, at the data's own spacing.")
    ] = 4,
    reference_date: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Count horizons from the period that ends on this date, which has horizon 0.",
        ),
    ] = None,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Forecast from past dates, and score the forecasts.")
    ] = False,
    origin: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="The last row that a backtest's fit sees. Repeatable."),
    ] = None,
    as_json: output.JsonFlag = False,
    out: output.OutFolder = None,
    draws: Annotated[
        int, typer.Option(metavar="N", help="How many values of the unknowns to draw.")
    ] = 500,
    seed: execution_flags.Seed = 0,
    workers: execution_flags.Workers = None,
    cluster: execution_flags.Cluster = None,
    resume: execution_flags.Resume = None,
) -> None:
    """Forecast the next rows of the data, as quantiles.

    \b
    Example:
      colloc forecast examples/school.toml --horizon 5 --out out/forecast
    """
    from colloc.fitting.problem import statements_of
    from colloc.formats.fit_file import load_fit
    from colloc.formats.saved.fit import load_fit_result
    from colloc.inference.forecasting.forecast import read_options
    from colloc.inference.forecasting.reference import tasks

    with output.clear_errors(as_json):
        output.require_folder(out)
        batch = {"origin": origin or None, "workers": workers, "cluster": cluster, "resume": resume}
        if not backtest and (stray := [key for key, given in batch.items() if given is not None]):
            raise InputError(f"--{stray[0]} goes with --backtest.")
        if backtest and reference_date is not None:
            raise InputError("--reference-date: a backtest has one for each --origin. Use that.")
        saved = load_fit_result(file) if file.suffix.lower() == ".json" else None
        problem = saved.problem if saved else load_fit(file)
        if backtest:
            scored = colloc.backtest(
                problem, horizon, origins=origin or None, draws=draws, seed=seed,
                workers=workers, cluster=cluster, resume=resume,
            )  # fmt: skip
            document = _report_backtest(scored, out, as_json)
        else:
            # A fit can take minutes, so bad options are refused before it.
            read_options(problem, horizon, draws, seed, counts_from_zero=reference_date is not None)
            tasks(statements_of(problem), horizon, reference_date)
            found = colloc.forecast(
                saved or problem.solve(), horizon,
                reference_date=reference_date, draws=draws, seed=seed,
            )  # fmt: skip
            document = _report_forecast(found, out, as_json)
        if as_json:
            output.print_json(document | {"horizon": horizon, "seed": seed})


def _report_forecast(found: "Forecast", out: Path | None, as_json: bool) -> dict[str, Any]:
    """Print it and write its files, as asked. Returns what `--json` has of it."""
    fit = found.result
    if not as_json:
        print(found, *(f"Warning from the fit: {warning}" for warning in fit.warnings), sep="\n")
    if out:
        from colloc.report.forecast_plot import draw_forecast
        from colloc.report.style import figure_bytes

        picture = figure_bytes(draw_forecast(found, managed=False))
        output.write_folder(out, {"forecast.csv": found.csv(), "forecast.png": picture}, as_json)
    return {
        "status": fit.status,
        "objective": fit.objective,
        "estimates": fit.estimates,
        "warnings": [*fit.warnings, *found.warnings],
        "forecast": found.rows(),
    }


def _report_backtest(found: "Backtest", out: Path | None, as_json: bool) -> dict[str, Any]:
    """Print it and write its files, as asked. Returns what `--json` has of it."""
    if not as_json:
        print(found)
    if out:
        from colloc.report.forecast_plot import draw_backtest
        from colloc.report.style import figure_bytes

        files = {
            "backtest.csv": found.csv(),
            "scores.csv": as_csv(found.scores),
            "backtest.png": figure_bytes(draw_backtest(found, managed=False)),
        }
        output.write_folder(out, files, as_json)
    return {
        "status": "incomplete" if found.failures else "converged",
        "warnings": found.warnings,
        "origins": found.origins,
        "failures": found.failures,
        "scores": found.scores,
    }
