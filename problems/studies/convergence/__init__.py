"""How errors fall as a mesh grows, under each scheme."""

import os
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import colloc
from problems.studies._common import KINDS, Row, counts
from problems.studies.convergence._cases import examples, own_fit, own_ode, own_problem
from problems.studies.convergence._control import control_convergence
from problems.studies.convergence._errors import FLOOR, Case, measured_order
from problems.studies.convergence._figures import draw_errors, draw_runge_effect

_POINTS = (10, 15, 20, 25, 30)
_INTERVALS = (4, 8, 16, 32, 64, 128, 256)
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
    data: colloc.FitProblem | colloc.ControlProblem | str | os.PathLike[str] | None = None,
    *,
    model: colloc.Model | None = None,
    end: float | None = None,
    initial: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    schemes: str | Iterable[str] | None = None,
    points: Iterable[int] | None = None,
    intervals: Iterable[int] | None = None,
    points_in_interval: int | None = None,
) -> colloc.StudyResult:
    """Errors of a fit, an ODE or a control problem against degree and intervals, with orders.

    It studies SIR, SIS and SEIR, unless given a problem or an ODE.

    Args:
        data: A `colloc.FitProblem` or `colloc.ControlProblem`, the path of a problem file, or the
            name of a ready control problem.
        model: An ODE to solve from 0 to `end`, with `initial` and `parameters`.
        points: The numbers of points to try on one interval.
        intervals: The numbers of equal intervals to try, each of `points_in_interval` points:
            by default 3, but 5 for a fit or an ODE under schemes other than "lg" and "lgr".
    """
    schemes = [schemes] if isinstance(schemes, str) else schemes
    ode = own_ode(data, model, end, initial, parameters)
    title, problem, exact = (None, None, None) if data is None else own_problem(data)
    if isinstance(problem, colloc.ControlProblem):
        return control_convergence(
            title or "control",
            problem,
            exact,
            schemes=schemes,
            points=points,
            intervals=intervals,
            points_in_interval=points_in_interval,
        )
    names = list(KINDS if schemes is None else schemes)
    # The orders are then 4 to 6: low enough to show before rounding hides them.
    each = {name: 3 if name in ("lg", "lgr") else 5 for name in names}
    if points_in_interval is not None:
        each = dict.fromkeys(names, counts("points_in_interval", [points_in_interval], 2)[0])
    declared = {name: colloc.scheme_order(name, n) for name, n in each.items()}
    if not declared:
        raise colloc.InputError(f"schemes: give one or more of {', '.join(KINDS)}.")
    sizes = counts("points", _POINTS if points is None else points, least=2)
    parts = counts("intervals", _INTERVALS if intervals is None else intervals, least=1)
    cases = [ode] if ode else [own_fit(title, problem)] if problem else examples()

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
