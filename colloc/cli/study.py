"""`colloc study`."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from colloc import plugins
from colloc.cli import output
from colloc.display import aligned
from colloc.errors import InputError, require_known

Studies = Mapping[str, Callable[..., Any]]


def study(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The study. Leave it out for the list.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="PATH", help="The study's data; for some, a problem file or name."),
    ] = None,
    function: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="For runge: a function of t. May be repeated."),
    ] = None,
    interval: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LEFT RIGHT", help="For runge: the interval of the functions."),
    ] = None,
    as_json: output.JsonFlag = False,
    out: output.OutFolder = None,
) -> None:
    """Run a study of the method, or list the studies.

    \b
    Examples:
      colloc study runge --function "tanh(10*t)" --out out/runge
      colloc study convergence --data examples/school.toml
      colloc study convergence --data brachistochrone
    """
    from colloc.formats.json_text import to_json
    from colloc.report.study import FINISHED, study_files

    options = {"data": data, "function": function, "interval": interval}
    given = {option: value for option, value in options.items() if value}
    with output.clear_errors(as_json):
        output.require_folder(out)
        studies = plugins.offered(plugins.STUDIES)
        if name is None:
            if given or out:
                raise InputError(f"study: name the study to run: {', '.join(studies)}.")
            _list(studies, as_json)
            return
        require_known("study", "study", [name], studies)
        _require_options(name, studies, given)
        result = studies[name](**given)
        if not as_json:
            print(result)
        if out:
            files = {"study.json": to_json(result.to_dict()).encode(), **study_files(result)}
            output.write_folder(out, files, as_json)
        if as_json:
            output.print_json(result.to_dict())
    if result.status not in FINISHED:
        raise typer.Exit(output.NOT_CONVERGED)


def _list(studies: Studies, as_json: bool) -> None:
    subjects = {
        name: (inspect.getdoc(run) or "").partition("\n")[0] for name, run in studies.items()
    }
    if as_json:
        output.print_json({"status": "listed", "studies": subjects})
    else:
        print(aligned(list(subjects.items())))


def _require_options(name: str, studies: Studies, given: Mapping[str, Any]) -> None:
    """Refuse an option that the study would ignore, and ask for one that it cannot do without."""
    takes = {other: inspect.signature(run).parameters for other, run in studies.items()}
    for option in given:
        if option not in takes[name]:
            others = ", ".join(other for other in takes if option in takes[other])
            advice = f" These do: {others}." if others else ""
            raise InputError(f"--{option}: the study {name!r} takes no {option}.{advice}")
    for option, parameter in takes[name].items():
        gathers = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if parameter.default is parameter.empty and not gathers and option not in given:
            raise InputError(f"study: {name!r} needs --{option}.")
