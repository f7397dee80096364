"""`colloc forecast`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import colloc
from colloc.cli import execution_flags, output
from colloc.errors import InputError


def forecast(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A problem file, or a fit's result.json.")
    ],
    horizon: Annotated[
        int, typer.Option(metavar="N", help="How many rows ahead, at the data's own spacing.")
    ] = 4,
    backtest: Annotated[
        bool, typer.Option("--backtest", help="Forecast from past dates, and score the forecasts.")
    ] = False,
    origin: Annotated[
        list[str] | None,
        typer.Option(metavar="TIME", help="The last row that a backtest's fit sees. Repeatable."),
    ] = None,
    as_json: output.JsonFlag = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the tables and the figure here.")
    ] = None,
    draws: Annotated[
        int, typer.Option(metavar="N", help="How many values of the unknowns to draw.")
    ] = 500,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides everything random.")] = 0,
    workers: execution_flags.Workers = None,
    cluster: execution_flags.Cluster = None,
    resume: execution_flags.Resume = None,
) -> None:
    """Forecast the next rows of the data, as quantiles.

    \b
    Example:
      colloc forecast examples/school.toml --horizon 5 --out out/forecast
    """
    from colloc.formats.fit_file import load_fit
    from colloc.formats.saved_fit import load_fit_result
    from colloc.inference.forecasting.forecast import read_options

    with output.clear_errors(as_json):
        output.require_folder(out)
        read_options(horizon, draws, seed)
        batch = {"origin": origin or None, "workers": workers, "cluster": cluster, "resume": resume}
        if not backtest and (stray := [key for key, given in batch.items() if given is not None]):
            raise InputError(f"--{stray[0]} goes with --backtest.")
        saved = load_fit_result(file) if file.suffix.lower() == ".json" else None
        problem = saved.problem if saved else load_fit(file)
        found: colloc.Forecast | colloc.Backtest
        if backtest:
            found = colloc.backtest(
                problem, horizon, origins=origin or None, draws=draws, seed=seed,
                workers=workers, cluster=cluster, resume=resume,
            )  # fmt: skip
        else:
            found = colloc.forecast(saved or problem.solve(), horizon, draws=draws, seed=seed)
        if not as_json:
            print(found)
            for warning in [] if isinstance(found, colloc.Backtest) else found.result.warnings:
                print(f"Warning from the fit: {warning}")
        if out:
            wrote = output.write_folder(out, _files(found))
            print(wrote, file=sys.stderr if as_json else sys.stdout)
        if as_json:
            output.print_json(_overview(found) | {"horizon": horizon, "seed": seed})


def _overview(found: "colloc.Forecast | colloc.Backtest") -> dict[str, Any]:
    if isinstance(found, colloc.Backtest):
        return {
            "status": "incomplete" if found.failures else "converged",
            "objective": None,
            "estimates": {},
            "warnings": found.warnings,
            "origins": found.origins,
            "failures": found.failures,
            "scores": found.scores,
        }
    return {
        "status": found.result.status,
        "objective": found.result.objective,
        "estimates": found.result.estimates,
        "warnings": [*found.result.warnings, *found.warnings],
        "forecast": found.table,
    }


def _files(found: "colloc.Forecast | colloc.Backtest") -> dict[str, bytes]:
    from colloc.report.forecast_plot import draw_backtest, draw_forecast
    from colloc.report.style import figure_bytes
    from colloc.rows import as_csv

    if isinstance(found, colloc.Backtest):
        return {
            "backtest.csv": found.csv(),
            "scores.csv": as_csv(found.scores),
            "backtest.png": figure_bytes(draw_backtest(found, managed=False)),
        }
    return {
        "forecast.csv": found.csv(),
        "forecast.png": figure_bytes(draw_forecast(found, managed=False)),
    }
