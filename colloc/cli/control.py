"""`colloc control`."""

from typing import Annotated

import typer

from colloc.cli import execution_flags, output, solving


def control(
    context: typer.Context,
    file: solving.File,
    as_json: output.JsonFlag = False,
    out: output.OutFolder = None,
    scheme: solving.Scheme = "lgr",
    tolerance: solving.Tolerance = 1e-6,
    mesh: solving.Mesh = None,
    refine: solving.Refine = True,
    max_points: solving.MaxPoints = 20_000,
    starts: Annotated[
        int, typer.Option(metavar="N", help="Solve from N starting points, and keep the best.")
    ] = 1,
    seed: execution_flags.Seed = 0,
    draws: Annotated[
        int,
        typer.Option(metavar="N", help="With a [fit], try the policy on N draws from it; or 0."),
    ] = 400,
) -> None:
    """Find the best controls for the model of a problem file.

    \b
    Example:
      colloc control examples/school_policy.toml --out out/policy
    """
    from colloc.formats.control_file import load_control
    from colloc.formats.saved.control import overview

    with output.clear_errors(as_json):
        output.require_folder(out)
        first_mesh = solving.read_mesh(mesh)
        result = load_control(file).solve(
            scheme=scheme,
            tolerance=tolerance,
            mesh=first_mesh,
            refine=refine,
            max_points=max_points,
            starts=starts,
            seed=seed,
            draws=draws,
            raise_on_failure=False,
        )
        if not as_json:
            print(result)
        if out:
            from colloc.report.control.folder import report_files

            files = report_files(result, solving.repeating_command(file, context))
            output.write_folder(out, files, as_json)
        if as_json:
            output.print_json(overview(result))
    if not result.converged:
        raise typer.Exit(output.NOT_CONVERGED)
