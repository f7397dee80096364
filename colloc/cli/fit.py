"""`colloc fit`."""

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import colloc
from colloc.cli import execution_flags, output
from colloc.errors import InputError, require_count, require_known

# These change where the work is done or shown, and not its answer.
_NOT_REPEATED = {"file", "as_json", "out", "workers", "cluster", "resume"}


def fit(
    context: typer.Context,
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
    workers: execution_flags.Workers = None,
    cluster: execution_flags.Cluster = None,
    resume: execution_flags.Resume = None,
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
    from colloc.inference.confidence import KINDS
    from colloc.inference.optimum import require_level
    from colloc.report.folder import PAGE, report_files

    with output.clear_errors(as_json):
        output.require_folder(out)
        require_known("--intervals", "kind", [] if intervals is None else [intervals], KINDS)
        require_level(level)
        require_count("--samples", samples, least=20)
        execution: dict[str, Any] = {"workers": workers, "cluster": cluster, "resume": resume}
        problem = colloc.load(file)
        if evaluate:
            if out:
                raise InputError("--evaluate fits nothing, so there is no result for --out.")
            if intervals:
                raise InputError("--evaluate fits nothing, so there is no result for --intervals.")
            _print_evaluation(problem, as_json)
            return
        result = problem.solve(
            method=method,
            polish=polish,
            starts=starts,
            seed=seed,
            scheme=scheme,
            tolerance=tolerance,
            mesh=_mesh(mesh),
            refine=refine,
            raise_on_failure=False,
            **execution,
        )
        found = None
        if intervals and result.converged:
            found = colloc.intervals(
                result, intervals, level=level, samples=samples, seed=seed, **execution
            )
            # A better optimum that a profile found still goes back to this seed.
            solver = replace(found.result.solver, seed=seed)
            result = result if found.result is result else replace(found.result, solver=solver)
        elif intervals:
            missing = f"No {intervals} intervals were worked out, because the fit did not converge."
            result = replace(result, warnings=[*result.warnings, missing])
        if not as_json:
            print(result, *[found] * bool(found), sep="\n\n")
        if out:
            files = report_files(result, found, _command(file, context))
            output.write_folder(out, files)
            beside = ", ".join(name for name in files if name != PAGE)
            wrote = f"Wrote {out / PAGE}, and beside it {beside}"
            print(wrote, file=sys.stderr if as_json else sys.stdout)
        if as_json:
            output.print_json(overview(result, found))
    if not result.converged:
        raise typer.Exit(output.NOT_CONVERGED)


def _command(file: Path, context: typer.Context) -> str:
    """The command that gives this answer again, run in the folder of the problem file."""
    words = ["colloc", "fit", file.name]
    for option in context.command.params:
        value = context.params.get(option.name or "", option.default)
        if option.name in _NOT_REPEATED or value == option.default:
            continue
        if isinstance(value, bool):
            words.append(option.opts[0] if value else option.secondary_opts[0])
        else:
            words += [option.opts[0], str(value)]
    return shlex.join(words)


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
