"""How the errors in states and in parameters fall as a mesh grows, under each scheme."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import colloc
from problems.studies._common import KINDS, Row, counts
from problems.studies._convergence_plots import draw_errors, draw_runge_effect
from problems.studies._errors import FLOOR, Case, measured_order
from problems.studies._experiments import END, SEIR, SIR, SIS

_EXAMPLES = {
    "SIR": (SIR, {"beta": 6.0}),
    "SIS": (SIS, {"beta": 5.0, "gamma": 4.0}),
    "SEIR": (SEIR, {"beta": 4.0, "gamma": 1.0}),
}
_ORDER_LEEWAY = 0.3
_NOTES = (
    "Errors in states are those of the ODE alone, against LSODA at 1e-13 and relative to each "
    "state's peak: everywhere in states_by_points, and at the breaks in states_by_intervals. "
    "Errors in parameters are the largest relative ones, against the true values or, for your "
    "own fit, against a verified fit at a tight tolerance.",
    "by_points: one interval. A cell is empty where IPOPT could not solve the ODE or the fit on "
    f"that mesh. by_intervals stops once the error in the states is below {FLOOR:g}.",
    "The declared order holds for the states at the breaks. Data fall between the breaks, where "
    "the order can be lower, so parameter_order may differ from it.",
)


def convergence(
    data: colloc.FitProblem | str | os.PathLike[str] | None = None,
    *,
    model: colloc.Model | None = None,
    end: float | None = None,
    initial: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    schemes: str | Iterable[str] = KINDS,
    points: Iterable[int] = (10, 15, 20, 25, 30),
    intervals: Iterable[int] = (4, 8, 16, 32, 64, 128, 256),
    points_in_interval: int | None = None,
) -> colloc.StudyResult:
    """Errors in states and parameters against degree and intervals, with measured orders.

    It studies SIR, SIS and SEIR, unless given a fit or an ODE.

    Args:
        data: A `colloc.FitProblem`, or the path of a problem file.
        model: An ODE to solve from 0 to `end`, with `initial` and `parameters`.
        points: The numbers of points to try on one interval.
        intervals: The numbers of equal intervals to try, each of `points_in_interval` points:
            by default 3 for "lg" and "lgr", and 5 for the others.
    """
    names = [schemes] if isinstance(schemes, str) else list(schemes)
    # The orders are then 4 to 6: low enough to show before rounding hides them.
    each = {name: 3 if name in ("lg", "lgr") else 5 for name in names}
    if points_in_interval is not None:
        each = dict.fromkeys(names, counts("points_in_interval", [points_in_interval], 2)[0])
    declared = {name: colloc.scheme(name).order(n) for name, n in each.items()}
    if not declared:
        raise colloc.InputError(f"schemes: give one or more of {', '.join(KINDS)}.")
    sizes, parts = counts("points", points, least=2), counts("intervals", intervals, least=1)
    cases = _cases(data, model, end, initial, parameters)

    tables: dict[str, list[Row]] = {"orders": []}
    for case in cases:
        errors = _errors(case, each, sizes, parts)
        for table, by_scheme in errors.items():
            tables.setdefault(table, []).extend(_rows(case, table, by_scheme))
        for name, n in each.items():
            row: Row = {"case": case.name, "scheme": name, "points": n, "declared": declared[name]}
            row["measured"] = measured_order(errors["states_by_intervals"][name])
            if case.estimates:
                row["parameter_order"] = measured_order(errors["parameters_by_intervals"][name], 3)
            tables["orders"].append(row)
    tables["orders"] = tables.pop("orders")  # last, where a terminal leaves it in view

    figures = {
        f"by_{size}": partial(draw_errors, tables, size, declared)
        for size in ("points", "intervals")
    }
    if cases[0].estimates and {"uniform", "lgl"} <= set(names):
        figures["runge_effect"] = partial(draw_runge_effect, tables["parameters_by_points"])
    unmeasured = any(row["measured"] is None for row in tables["orders"])
    return colloc.StudyResult(
        "Convergence",
        tables,
        figures=figures,
        notes=_NOTES,
        warnings=[*(w for case in cases for w in case.warnings), *_doubts(tables["orders"])],
        status="incomplete" if unmeasured else "completed",
        formats={"measured": ".2f", "parameter_order": ".1f"},
    )


def _cases(data: Any, model: Any, end: Any, initial: Any, parameters: Any) -> list[Case]:
    if any(given is not None for given in (model, end, initial, parameters)):
        if data is not None or not isinstance(model, colloc.Model) or None in (end, initial):
            raise colloc.InputError(
                "convergence: give either `data`, or a colloc.Model as `model` with `end` and "
                "`initial`."
            )
        return [Case(model.name or "ODE", model, end, initial, parameters or {})]
    if data is not None:
        return [_own_fit(data)]
    cases = []
    for name, (known, truth) in _EXAMPLES.items():
        # With exact data and true guesses, the mesh is the one source of error.
        problem, values = known.problem(known.exact_data(truth), truth), {**known.known, **truth}
        cases.append(Case(name, known.model, END, known.initial, values, problem, truth))
    return cases


def _own_fit(data: Any) -> Case:
    is_file = isinstance(data, str | os.PathLike) and Path(data).suffix.lower() == ".toml"
    problem = colloc.load(data) if is_file else data
    if not isinstance(problem, colloc.FitProblem):
        given = data if isinstance(data, str | os.PathLike) else f"a {type(data).__name__}"
        raise colloc.InputError(f"data: expected a fit's problem file (.toml), not {given}.")
    best = problem.solve(tolerance=FLOOR, raise_on_failure=False)
    warnings = []
    if not best.converged:
        best = problem.solve()
        warnings.append("The reference fit holds to 1e-6 only: ignore smaller parameter errors.")
    # An estimate on a bound does not move with the mesh, and is often zero.
    free = {k: v for k, v in best.estimates.items() if v and k not in best.on_bounds}
    return Case(
        Path(data).stem if is_file else best.model.name or "fit",
        best.model,
        float(best.trajectory.times[-1]),
        best.initial,
        {name: best.parameters[name] for name in best.model.parameters},
        problem,
        free,
        warnings=(*best.warnings, *warnings),
    )


Errors = dict[str, dict[int, float | None]]


def _errors(
    case: Case, schemes: Mapping[str, int], sizes: Sequence[int], parts: Sequence[int]
) -> dict[str, Errors]:
    """For each table and scheme, the error at each size of mesh."""
    found: dict[str, Errors] = {}

    def record(table: str, scheme: str, size: int, error: float | None) -> None:
        found.setdefault(table, {}).setdefault(scheme, {})[size] = error

    for scheme, each in schemes.items():
        for by, meshes in (
            ("points", {n: (1, n) for n in sizes}),
            ("intervals", {count: (count, each) for count in parts}),
        ):
            for size, mesh in meshes.items():
                error = case.state_error(scheme, mesh, at_breaks=by == "intervals")
                record(f"states_by_{by}", scheme, size, error)
                if case.estimates:
                    # A mesh that cannot hold the trajectory makes a search fail, and slowly.
                    missed = None if error is None else case.parameter_error(scheme, mesh)
                    record(f"parameters_by_{by}", scheme, size, missed)
                if by == "intervals" and error is not None and error < FLOOR:
                    break
    return found


def _rows(case: Case, table: str, errors: Errors) -> list[Row]:
    return [
        {"case": case.name, table.rpartition("_")[2]: size}
        | {scheme: own.get(size) for scheme, own in errors.items()}
        for size in sorted(set().union(*errors.values()))
    ]


def _doubts(orders: list[Row]) -> Iterable[str]:
    for row in orders:
        place = f"{row['case']}, {row['scheme']}"
        if row["measured"] is None:
            yield (
                f"{place}: no order, as fewer than two meshes gave an error above {FLOOR:g}. "
                "Try other `intervals`, or fewer `points_in_interval`."
            )
        elif abs(row["measured"] - row["declared"]) > _ORDER_LEEWAY:
            yield (
                f"{place}: the measured order is {row['measured']:.2f}, not {row['declared']}. "
                "The meshes may be too coarse, or the problem stiff, chaotic or not smooth."
            )
