"""`colloc fit`."""

import math
from dataclasses import replace
from typing import Annotated, Any

import typer

import colloc
from colloc.cli import execution_flags, output, solving
from colloc.display import warning_lines
from colloc.errors import InputError, SolveError, require_known
from colloc.limits import require_repeats


def fit(
    context: typer.Context,
    file: solving.File,
    as_json: output.JsonFlag = False,
    out: output.OutFolder = None,
    scheme: solving.Scheme = "",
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
    seed: execution_flags.Seed = 0,
    workers: execution_flags.Workers = None,
    cluster: execution_flags.Cluster = None,
    resume: execution_flags.Resume = None,
    tolerance: solving.Tolerance = 1e-6,
    mesh: solving.Mesh = None,
    refine: solving.Refine = True,
    max_points: solving.MaxPoints = 20_000,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Stop after this long, at the best point so far."),
    ] = None,
    evaluate: Annotated[
        bool, typer.Option("--evaluate", help="Give the objective at the guesses, and fit nothing.")
    ] = False,
) -> None:
    """Fit the model of a problem file, or of a PEtab problem, to its data.

    \b
    Example:
      colloc fit examples/school.toml --out out/school
      colloc fit examples/petab/problem.yaml --starts 10
    """
    from colloc.formats.fit_file import load_fit
    from colloc.formats.saved.fit import overview
    from colloc.inference.intervals.confidence import KINDS
    from colloc.inference.optimum import require_level

    with output.clear_errors(as_json):
        output.require_folder(out)
        require_known("--intervals", "kind", [] if intervals is None else [intervals], KINDS)
        require_level(level)
        require_repeats("--samples", samples, least=20)
        execution: dict[str, Any] = {"workers": workers, "cluster": cluster, "resume": resume}
        problem = load_fit(file)
        if evaluate:
            if out:
                raise InputError("--evaluate fits nothing, so there is no result for --out.")
            if intervals:
                raise InputError("--evaluate fits nothing, so there is no result for --intervals.")
            _print_evaluation(problem, as_json)
            return
        chosen: dict[str, Any] = {"scheme": scheme} if scheme else {}
        result = problem.solve(
            method=method,
            polish=polish,
            starts=starts,
            seed=seed,
            time_limit=time_limit,
            tolerance=tolerance,
            mesh=solving.read_mesh(mesh),
            refine=refine,
            max_points=max_points,
            raise_on_failure=False,
            **chosen,
            **execution,
        )
        found = None
        if intervals:
            options = {"level": level, "samples": samples, **execution}
            result, found = _with_intervals(result, intervals, seed, options)
        if not as_json:
            print(f"{result}\n\n{found}" if found else result)
        if out:
            from colloc.report.fit.folder import report_files

            files = report_files(result, found, solving.repeating_command(file, context))
            output.write_folder(out, files, as_json)
        if as_json:
            output.print_json(overview(result, found))
    if not result.converged:
        raise typer.Exit(output.NOT_CONVERGED)


def _with_intervals(
    result: "colloc.FitResult", kind: str, seed: int, options: dict[str, Any]
) -> tuple["colloc.FitResult", "colloc.Intervals | None"]:
    """The result to report and its intervals, or a warning in it that says why there are none."""
    if not result.converged or (result.verification and result.verification.piecewise):
        cause = "the dynamics amplify errors" if result.converged else "the fit did not converge"
        missing = f"No {kind} intervals were worked out, because {cause}."
        return replace(result, warnings=[*result.warnings, missing]), None
    found = colloc.intervals(result, kind, seed=seed, **options)
    if found.result is result:
        return result, found
    # A better optimum that a profile found still goes back to this seed.
    return replace(found.result, solver=replace(found.result.solver, seed=seed)), found


def _why_undefined(problem: "colloc.FitProblem") -> str:
    from colloc.fitting.problem import layout_of

    layout = layout_of(problem)
    objective, theta = layout.objective, layout.theta(None)
    states = objective.accurate_states(theta)
    names = layout.simulated(theta, states, None)
    parts = (objective.evaluate(one, theta, states) for one in ("cost", "mean"))
    for name, costs, means in zip(names, *parts, strict=False):
        for row in (row for row, cost in enumerate(costs) if not math.isfinite(cost)):
            return (
                f"The objective is not defined at these values. Point {row + 1} of {name} has no "
                f"likelihood where the model gives {means[row]:g}: its noise, and a value whose "
                "logarithm is taken, must be above 0."
            )
    return "The objective is not finite at these values."


def _print_evaluation(problem: "colloc.FitProblem", as_json: bool) -> None:
    from colloc.fitting.problem import layout_of

    objective, layout = problem.evaluate(), layout_of(problem)
    if not math.isfinite(objective):
        raise SolveError(_why_undefined(problem))
    prior = layout.objective.prior(layout.theta(None))
    if as_json:
        apart = {} if prior is None else {"prior": prior}
        found = {"objective": objective, **apart, "estimates": problem.guesses}
        output.print_json({"status": "evaluated", **found, "warnings": problem.warnings})
    else:
        where = "nominal values" if problem._source else "guesses"
        print(f"The objective at the {where} is {objective:.10g}.")
        if prior is not None:
            print(f"The priors add {prior:.10g}.")
        for line in warning_lines(problem.warnings):
            print(line)
