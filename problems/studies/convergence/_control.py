"""The convergence study of a control problem."""

from collections.abc import Iterable, Mapping
from functools import partial

import colloc
from problems._closed_forms import ClosedForm
from problems.studies._common import Row, counts
from problems.studies.convergence._control_errors import QUANTITIES, Reference
from problems.studies.convergence._errors import FLOOR, measured_order
from problems.studies.convergence._figures import draw_control_errors

_SCHEMES = ("lg", "lgr", "lgl")
_POINTS = (4, 6, 8, 12, 16, 24)
_INTERVALS = (2, 4, 8, 16, 32, 64)
_POINTS_IN_INTERVAL = 3
# The cost is flat about its optimum, so IPOPT leaves more error in the curves than in the cost.
_CURVE_FLOOR = 1e-8
_TOLERANCES = (FLOOR, 1e-8, 1e-6)
_NOTES = (
    "Each mesh is solved as it is, with no refinement and no break moved onto a switch. by_points: "
    "one interval in each phase. A cell is empty where IPOPT could not solve the NLP on that mesh.",
    "Errors are relative. That of a curve is its mean over time, for the worst state, control or "
    f"costate. An order is the slope over the finest meshes whose error is above {FLOOR:g}, or "
    f"{_CURVE_FLOOR:g} for a curve. A switch or a corner inside an interval makes it low "
    "and erratic.",
)


def control_convergence(
    name: str,
    problem: colloc.ControlProblem,
    exact: ClosedForm | None,
    *,
    schemes: Iterable[str] | None,
    points: Iterable[int] | None,
    intervals: Iterable[int] | None,
    points_in_interval: int | None,
) -> colloc.StudyResult:
    """Errors in the objective, states, controls and costates. None stands for a default."""
    names = _checked(_SCHEMES if schemes is None else schemes)
    each = _POINTS_IN_INTERVAL if points_in_interval is None else points_in_interval
    (each,) = counts("points_in_interval", [each], least=2)
    sizes = counts("points", _POINTS if points is None else points, least=2)
    parts = counts("intervals", _INTERVALS if intervals is None else intervals, least=1)
    reference, source, warnings = _reference(problem, exact)

    tables: dict[str, list[Row]] = {}
    for by, meshes in (
        ("points", {n: (1, n) for n in sizes}),
        ("intervals", {count: (count, each) for count in parts}),
    ):
        for size, mesh in meshes.items():
            errors = {scheme: reference.errors(problem, scheme, mesh) for scheme in names}
            for quantity in QUANTITIES:
                row = {"case": name, by: size} | {s: errors[s][quantity] for s in names}
                tables.setdefault(f"{quantity}_by_{by}", []).append(row)
    tables["orders"] = [
        {"case": name, "scheme": scheme, "points": each} | _orders(tables, scheme)
        for scheme in names
    ]
    unsolved = [
        scheme
        for scheme in names
        if sum(row[scheme] is not None for row in tables["objective_by_intervals"]) < 2
    ]
    warnings += [
        f"{name}, {scheme}: no order, as fewer than two meshes were solved. Try more `intervals`."
        for scheme in unsolved
    ]
    return colloc.StudyResult(
        "Convergence",
        tables,
        figures={
            f"by_{by}": partial(draw_control_errors, tables, by) for by in ("points", "intervals")
        },
        notes=[f"The reference is {source}.", *_NOTES],
        warnings=warnings,
        status="incomplete" if unsolved else "completed",
        formats=dict.fromkeys(QUANTITIES, ".1f"),
    )


def _checked(schemes: Iterable[str]) -> list[str]:
    names = list(dict.fromkeys(schemes))
    if not names or not set(names) <= set(_SCHEMES):
        raise colloc.InputError(
            f"schemes: a control problem takes one or more of {', '.join(_SCHEMES)}, not {names}."
        )
    return names


def _reference(
    problem: colloc.ControlProblem, exact: ClosedForm | None
) -> tuple[Reference, str, list[str]]:
    """The closed form, or the tightest solve that is verified; what it is; and any doubts."""
    if exact is not None:
        return Reference.of(exact), "the closed form", []
    for tolerance in _TOLERANCES:
        best = problem.solve(tolerance=tolerance, raise_on_failure=tolerance == _TOLERANCES[-1])
        if best.converged:
            break
    doubts = [f"The reference holds to {tolerance:g} only: ignore smaller errors."]
    source = f"a verified solve at a tolerance of {tolerance:g}"
    return Reference.of(best), source, [*best.warnings, *(doubts if tolerance > FLOOR else [])]


def _orders(tables: Mapping[str, list[Row]], scheme: str) -> Row:
    return {
        quantity: measured_order(
            {row["intervals"]: row[scheme] for row in tables[f"{quantity}_by_intervals"]},
            pairs=2,
            floor=FLOOR if quantity == "objective" else _CURVE_FLOOR,
        )
        for quantity in QUANTITIES
    }
