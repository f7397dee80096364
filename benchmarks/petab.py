"""Published PEtab problems, and beside pyPESTO with AMICI and Fides where that is installed.

Times are processor times with one BLAS thread. Neither tool's reading of the files is counted, nor
AMICI's compiling. colloc's times have all its building, collocation and verification in them.
"""

import resource
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from joblib.externals.loky import ProcessPoolExecutor

import colloc
from benchmarks.cases import reference_folder
from benchmarks.timing import duration, print_table
from benchmarks.tools import HAS_PYPESTO
from colloc.objective.point import Point
from colloc.ode.accuracy import DESCENT

_MODELS = Path(__file__).parent.parent / "build" / "amici"
_EVALUATED = ["Sneyd", "Raia", "Bachmann"]
_FITTED = ["Raia", "Brannmark", "Zheng", "Bachmann", "Beer"]
_STARTED = ["Boehm", "Bruno", "Crauste", "Sneyd", "Raia", "Zheng"]
# Liu has events, and Chen is only evaluated.
_REFUSED, _TOO_LARGE = "Liu", "Chen"
_LONGEST_FIT, _SAME_OPTIMUM = 1200.0, 0.05
PARTS = ["nominal", "gradient", "fit", "starts"]


def main(
    parts: Sequence[str] = PARTS,
    problems: Sequence[str] = (),
    cap: float = 60.0,
    models: Path = _MODELS,
) -> None:
    """`cap` is the time that each tool gets for random starts on one problem."""
    if (folder := reference_folder()) is None:
        print("The PEtab benchmark needs COLLOC_REFERENCE.")
        return
    found = sorted((folder / "petab" / "problems").glob("*/*.yaml"))
    files = {file.parent.name.partition("_")[0]: file for file in found}
    tables = {
        "nominal": (
            "From the nominal values",
            ["Nominal", "Status", "Objective", "Formulation", "Time", "Memory"],
            [name for name in files if name != _REFUSED],
            _from_nominal,
        ),
        "gradient": (
            "The objective with its gradient and information, at a tolerance of 1e-6",
            ["pyPESTO", "colloc", "Speed-up", "With no mesh known"],
            _EVALUATED,
            _evaluations,
        ),
        "fit": (
            "The whole fit from the nominal values",
            ["pyPESTO", "It reaches", "colloc", "It reaches", "Speed-up"],
            _FITTED,
            _fits,
        ),
        "starts": (
            f"Random starts for {cap:g} s: the best objective, and the starts that reach the best",
            ["pyPESTO", "Starts", "colloc", "Starts"],
            _STARTED,
            partial(_starts, cap),
        ),
    }
    for part in parts:
        title, header, names, row = tables[part]
        if part != "nominal" and not HAS_PYPESTO:
            print(f"{part}: skipped, because pyPESTO or AMICI is not installed.")
            continue
        chosen = [name for name in names if name in (problems or names)]
        rows = [[name, *_alone(row, files[name], models / name)] for name in chosen]
        print_table(title, ["Problem", *header], rows)


def _alone(function: Callable[..., list[str]], *arguments: Any) -> list[str]:
    """In a fresh process, whose peak memory is its own."""
    one_thread = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    with ProcessPoolExecutor(1, env=one_thread) as process:
        return process.submit(function, *arguments).result()


def _timed(function: Callable[[], Any]) -> tuple[float, Any]:
    started, value = time.process_time(), function()
    return time.process_time() - started, value


def _peer(file: Path, folder: Path) -> Any:
    from benchmarks.rivals.pypesto_petab import PypestoPetab

    return PypestoPetab(file, folder)


def _from_nominal(file: Path, _: Path) -> list[str]:
    problem = colloc.load(file)
    seconds, nominal = _timed(problem.evaluate)
    cells = ["evaluated", "", ""]
    if not file.parent.name.startswith(_TOO_LARGE):
        solve = partial(colloc.load(file).solve, time_limit=_LONGEST_FIT, raise_on_failure=False)
        seconds, result = _timed(solve)
        cells = [result.status, f"{result.objective:.4f}", result.solver.formulation]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return [f"{nominal:.4f}", *cells, duration(seconds), f"{megabytes:.0f} MB"]


def _evaluations(file: Path, folder: Path) -> list[str]:
    """Within a descent, each evaluation begins on the meshes of the one before it."""
    objective, theirs = colloc.load(file)._objective, _peer(file, folder).evaluator(1e-6)

    def ours(near: Point | None) -> Point:
        point = Point.at(objective, objective.parameters.guess, DESCENT, near)
        assert point.model is not None
        return point

    near = ours(None)
    rivals = theirs, partial(ours, near), partial(ours, None)
    peer, warm, cold = np.median([[_timed(one)[0] for one in rivals] for _ in range(7)], axis=0)
    return [duration(peer), duration(warm), f"{peer / warm:.1f}×", f"{peer / cold:.1f}×"]


def _fits(file: Path, folder: Path) -> list[str]:
    problem, peer = colloc.load(file), _peer(file, folder)
    theirs, reached = _timed(partial(peer.minimum, peer.nominal, _LONGEST_FIT))
    ours, result = _timed(problem.solve)
    cells = [duration(theirs), f"{reached:.3f}", duration(ours)]
    return [*cells, f"{result.objective + (result.prior or 0):.3f}", f"{theirs / ours:.1f}×"]


def _starts(seconds: float, file: Path, folder: Path) -> list[str]:
    problem, peer = colloc.load(file), _peer(file, folder)
    theirs, deadline = [], time.process_time() + seconds
    for start in peer.drawn(1000, seed=0):
        if (left := deadline - time.process_time()) > 0:
            theirs.append(peer.minimum(start, left))
    result = problem.solve(starts=1000, workers=1, time_limit=seconds, raise_on_failure=False)
    ours = [one.objective for one in result.multistart.starts] if result.multistart else []
    best, cells = min([*theirs, *ours, result.objective]), []
    for values, least in ((theirs, min(theirs)), (ours, min([*ours, result.objective]))):
        reached = sum(value < best + _SAME_OPTIMUM for value in values)
        cells += [f"{least:.3f}", f"{reached} of {len(values)}"]
    return cells
