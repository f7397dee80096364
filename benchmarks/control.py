"""colloc beside YAPSS on YAPSS's own examples. Stating the problem counts; importing does not.

colloc gets no mesh, guess or scales, and its time includes refinement and verification. YAPSS gets
all three from its examples, and is timed with the faster of its exact derivative methods.
"""

import importlib
import importlib.util
import warnings
from dataclasses import dataclass, replace
from functools import cache, partial

from benchmarks.timing import duration, median_seconds, print_table
from problems.optima import OPTIMA

#: For each of colloc's problems, the module of `yapss.examples` that states it.
_EXAMPLES = {
    "brachistochrone": "brachistochrone",
    "orbit_raising": "orbit_raising",
    "goddard_in_phases": "goddard_problem_3_phase",
    "goddard": "goddard_problem_1_phase",
}
_TARGET = 1e-6
_AGREEMENT = 1e-9
_ROUNDING = 1e-15
_FINE_MESH = (30, 10)
_MESHES = sorted(
    ((count, points) for count in (1, 2, 3, 4, 6, 10, 20, 40) for points in (3, 4, 5, 6, 8, 10)),
    key=lambda mesh: (mesh[0] * mesh[1], mesh[0]),
)


@dataclass(frozen=True)
class _Yapss:
    """One way to run an example. What is None stays as it was shipped."""

    example: str
    derivatives: str = "auto"
    mesh: tuple[int, int] | None = None
    scheme: str | None = None

    def stated(self):
        problem = importlib.import_module(f"yapss.examples.{self.example}").setup()
        problem.ipopt_options.print_level = 0
        problem.ipopt_options.sb = "yes"
        problem.derivatives.method = self.derivatives
        if self.scheme:
            problem.spectral_method = self.scheme
        if self.mesh:
            count, points = self.mesh
            for phase in problem.mesh.phase:
                phase.collocation_points, phase.fraction = count * [points], count * [1 / count]
        return problem

    def __call__(self) -> float:
        """The objective, or NaN if IPOPT failed."""
        solution = self.stated().solve()
        solved = solution.nlp_info.ipopt_status in (0, 1)
        return float(solution.objective) if solved else float("nan")

    def __str__(self) -> str:
        problem = self.stated()
        points = problem.mesh.phase[0].collocation_points
        return f"{len(points)} × {points[0]} {problem.spectral_method}, {self.derivatives}"


def main() -> None:
    if not importlib.util.find_spec("yapss"):
        print("YAPSS is not installed, so `control` is skipped. `make bench` installs it.")
        return
    header = ["Problem", "YAPSS's mesh", "Its settings", "YAPSS", "Error", "colloc", "Error"]
    rows = [row for name in _EXAMPLES for row in _rows(name)]
    print_table("Optimal control beside YAPSS", [*header, "Speed-up"], rows)


def _rows(name: str) -> list[list[str]]:
    best, doubt = _best_known("goddard_in_phases" if name == "goddard" else name)
    shipped = _fastest(_Yapss(_EXAMPLES[name]))
    rivals = {"as shipped": shipped}
    ours = partial(_colloc, name)
    # Errors below what the fine solves agree on cannot be told apart.
    for target in (max(abs(ours() / best - 1), _AGREEMENT), _TARGET):
        if smallest := _smallest_accurate(shipped, best, target):
            rivals[f"smallest for {target:.0e}"] = _fastest(smallest)
        else:
            print(f"{name}: YAPSS misses {target:.0e} on every mesh tried, up to {_MESHES[-1]}.")
    times = median_seconds({"colloc": ours, **rivals})
    own = [duration(times["colloc"]), _error(ours(), best, doubt)]
    rows = []
    for label, rival in rivals.items():
        theirs = [str(rival), duration(times[label]), _error(rival(), best, doubt)]
        rows.append([name, label, *theirs, *own, f"{times[label] / times['colloc']:.2f}×"])
    return rows


def _error(found: float, best: float, doubt: float) -> str:
    error = abs(found / best - 1)
    return f"≤ {doubt:.0e}" if error <= doubt else f"{error:.0e}"


def _colloc(name: str, **settings: float) -> float:
    return OPTIMA[name].problem().solve(**settings).objective


@cache
def _best_known(name: str) -> tuple[float, float]:
    """The closed form, or else the mean of fine solves by both tools; and its relative doubt."""
    if exact := OPTIMA[name].solution:
        return exact.objective, _ROUNDING
    theirs, ours = _Yapss(_EXAMPLES[name], mesh=_FINE_MESH)(), _colloc(name, tolerance=1e-8)
    best, doubt = (theirs + ours) / 2, max(abs(theirs / ours - 1), _ROUNDING)
    if not doubt < _AGREEMENT:
        raise RuntimeError(f"{name}: fine solves disagree: YAPSS {theirs!r}, colloc {ours!r}.")
    print(f"{name}: fine solves agree on {best:.12g}, to {doubt:.0e}.")
    return best, doubt


def _fastest(rival: _Yapss) -> _Yapss:
    """With automatic derivatives, or the example's own if it has them and they are faster."""
    if rival.stated().functions.continuous_hessian is None:
        return rival
    ways = {method: replace(rival, derivatives=method) for method in ("auto", "user")}
    times = median_seconds(ways, seconds=1)
    return ways[min(times, key=times.get)]


def _smallest_accurate(rival: _Yapss, best: float, target: float) -> _Yapss | None:
    """The uniform mesh with the fewest points that reaches the target, under any scheme.

    Finding it takes the answer, which a user would not have, and is not timed.
    """
    schemes = ("lgl", "lgr", "lg")
    tried = (replace(rival, mesh=mesh, scheme=scheme) for mesh in _MESHES for scheme in schemes)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it warns of each mesh on which IPOPT fails
        return next((way for way in tried if abs(way() / best - 1) <= target), None)
