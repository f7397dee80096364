"""`colloc fit`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import colloc
from colloc.cli import output
from colloc.errors import InputError, require_known


def fit(
    file: Annotated[Path, typer.Argument(metavar="FILE.toml", help="The problem file.")],
    as_json: output.JsonFlag = False,
    out: output.OutFolder = None,
    scheme: Annotated[
        str, typer.Option(metavar="lg|lgr|lgl", help="The collocation scheme.")
    ] = "lgr",
    method: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help=(
                "collocation, adjoint, gauss-newton, quasi-solution, evolution, "
                "swarm or nelder-mead."
            ),
        ),
    ] = "collocation",
    polish: Annotated[
        bool, typer.Option("--polish", help="Let collocation finish another method's answer.")
    ] = False,
    intervals: Annotated[
        str | None,
        typer.Option(
            metavar="wald|profile|bootstrap", help="Add confidence intervals of this kind."
        ),
    ] = None,
    level: Annotated[float, typer.Option(help="Their confidence level.")] = 0.95,
    samples: Annotated[
        int, typer.Option(metavar="N", help="How many fits a bootstrap makes.")
    ] = 200,
    starts: Annotated[
        int, typer.Option(metavar="N", help="Fit from N starting points, and list the optima.")
    ] = 1,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides everything random.")] = 0,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Processes to use.  [default: one a core]")
    ] = None,
    tolerance: Annotated[
        float, typer.Option(help="The relative error that verification allows.")
    ] = 1e-6,
    mesh: Annotated[
        str | None, typer.Option(metavar="INTERVALSxPOINTS", help="The first mesh, such as 1x20.")
    ] = None,
    refine: Annotated[bool, typer.Option(help="Whether the mesh may be changed.")] = True,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Give the objective at the guesses, and fit nothing.")
    ] = False,
) -> None:
    """Fit the model of a problem file to its data.

    \b
    Example:
      colloc fit examples/school.toml --out out/school
    """
    from colloc.formats.saved import overview

    with output.clear_errors(as_json):
        output.require_folder(out)
        require_known(
            "--intervals",
            "kind",
            [intervals] if intervals else [],
            ["wald", "profile", "bootstrap"],
        )
        problem = colloc.load(file)
        if evaluate:
            if out:
                raise InputError("--evaluate fits nothing, so there is no result for --out.")
            _print_evaluation(problem, as_json)
            return
        result = problem.solve(
            method=method,
            polish=polish,
            starts=starts,
            seed=seed,
            workers=workers,
            scheme=scheme,
            tolerance=tolerance,
            mesh=_mesh(mesh),
            refine=refine,
            raise_on_failure=False,
        )
        found = None
        if intervals and result.converged:
            found = colloc.intervals(
                result, intervals, level=level, samples=samples, seed=seed, workers=workers
            )
            result = found.result
        if not as_json:
            print(result, *[found] * bool(found), sep="\n\n")
        if out:
            wrote = output.write_folder(out, _files(result))
            print(wrote, file=sys.stderr if as_json else sys.stdout)
        if as_json:
            output.print_json(overview(result, found))
    if not result.converged:
        raise typer.Exit(output.NOT_CONVERGED)


def _files(result: "colloc.FitResult") -> dict[str, bytes]:
    from colloc.formats.saved import result_bytes
    from colloc.report.fit_plot import draw_fit
    from colloc.report.style import figure_bytes
    from colloc.report.waterfall import draw_waterfall

    files = {
        "result.json": result_bytes(result),
        "fit.png": figure_bytes(draw_fit(result, managed=False)),
    }
    if result.multistart:
        files["waterfall.png"] = figure_bytes(draw_waterfall(result.multistart, managed=False))
    return files


def _print_evaluation(problem: "colloc.FitProblem", as_json: bool) -> None:
    objective = problem.evaluate()
    if as_json:
        found = {"objective": objective, "estimates": problem.guesses}
        output.print_json({"status": "evaluated", **found, "warnings": problem.warnings})
    else:
        print(f"The objective at the guesses is {objective:.10g}.")
        for warning in problem.warnings:
            print(f"Warning: {warning}")


def _mesh(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    intervals, _, points = text.lower().partition("x")
    if not (intervals.isdecimal() and points.isdecimal()):
        raise InputError(f"--mesh: expected intervals x points, such as 1x20, not {text!r}.")
    return int(intervals), int(points)
