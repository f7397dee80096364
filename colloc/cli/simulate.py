"""`colloc simulate`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

import colloc
from colloc.cli import execution_flags, output


def simulate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A problem file, with or without data, or a saved result."
        ),
    ],
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="poisson, clock, gillespie, daily or ode.  [default: poisson; ode without flows]",
        ),
    ] = None,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="How many runs.  [default: 1000]")
    ] = None,
    seed: execution_flags.Seed = 0,
    until: Annotated[
        float | None,
        typer.Option(metavar="T", help="The last time.  [default: the data's end, or 100]"),
    ] = None,
    every: Annotated[
        float | None,
        typer.Option(metavar="T", help="The spacing of the times recorded.  [default: 1]"),
    ] = None,
    step: Annotated[
        float | None,
        typer.Option(metavar="T", help="The step of poisson, clock and daily.  [default: 1]"),
    ] = None,
    result: Annotated[
        Path | None,
        typer.Option(metavar="FILE.json", help="Use this fit's estimates, not the guesses."),
    ] = None,
    dataset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Which of several data sets to simulate.")
    ] = None,
    as_json: output.JsonFlag = False,
    out: output.OutFolder = None,
) -> None:
    """Run the model of a problem file, at random or deterministically.

    \b
    Example:
      colloc simulate examples/school.toml --method gillespie --until 30 --out out/runs
    """
    from colloc.formats.json_text import to_json
    from colloc.formats.simulation_file import load_scenario, runs_document, series_csv

    with output.clear_errors(as_json):
        output.require_folder(out)
        scenario = load_scenario(file, result, dataset, until)
        if method is None:
            method = "poisson" if scenario.model.flows or runs is not None else "ode"
        if every is None:
            # A horizon of a few units is not in days, and whole times would hardly show it.
            every = scenario.until / 100 if 0 < scenario.until < 10 else 1.0
        found = colloc.simulate_runs(
            scenario, scenario.until, method=method, runs=runs, seed=seed, every=every, step=step
        )
        found = replace(found, warnings=[*scenario.warnings, *found.warnings])
        if not as_json:
            print(found)
            if scenario.estimates and not result and file.suffix.lower() != ".json":
                print(f"\nAt the guesses for {', '.join(scenario.estimates)}; see --result.")
        document = runs_document(found, scenario) if as_json or out else {}
        if out:
            from colloc.report.runs_plot import draw_runs
            from colloc.report.style import figure_bytes

            files = {
                "simulation.json": to_json(document).encode(),
                "simulation.csv": series_csv(document),
                "simulation.png": figure_bytes(draw_runs(found, managed=False)),
            }
            output.write_folder(out, files, as_json)
        if as_json:
            output.print_json(document)
