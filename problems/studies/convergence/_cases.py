"""What the convergence study is to study: its own examples, or whatever it was given."""

import os
from pathlib import Path
from typing import Any

import colloc
from problems._closed_forms import ClosedForm
from problems.optima import OPTIMA
from problems.studies._common import tried
from problems.studies._experiments import END, SEIR, SIR, SIS
from problems.studies.convergence._errors import FLOOR, Case

_EXAMPLES = {
    "SIR": (SIR, {"beta": 6.0}),
    "SIS": (SIS, {"beta": 5.0, "gamma": 4.0}),
    "SEIR": (SEIR, {"beta": 4.0, "gamma": 1.0}),
}


def examples() -> list[Case]:
    """SIR, SIS and SEIR."""
    cases = []
    for name, (known, truth) in _EXAMPLES.items():
        # With exact data and true guesses, the mesh is the one source of error.
        problem, values = known.problem(known.exact_data(truth), truth), {**known.known, **truth}
        cases.append(Case(name, known.model, END, known.initial, values, problem, truth))
    return cases


def own_ode(data: Any, model: Any, end: Any, initial: Any, parameters: Any) -> Case | None:
    """The ODE, if any part of one was given."""
    if all(given is None for given in (model, end, initial, parameters)):
        return None
    if data is not None or not isinstance(model, colloc.Model) or None in (end, initial):
        raise colloc.InputError(
            "convergence: give either `data`, or a colloc.Model as `model` with `end` and "
            "`initial`."
        )
    return Case(model.name or "ODE", model, end, initial, parameters or {})


def own_problem(
    data: Any,
) -> tuple[str | None, colloc.FitProblem | colloc.ControlProblem, ClosedForm | None]:
    """The problem's name if it has one, the problem, and its exact solution if that is known."""
    if isinstance(data, colloc.FitProblem | colloc.ControlProblem):
        return None, data, None
    is_text = isinstance(data, str | os.PathLike)
    if is_text and Path(data).suffix.lower() == ".toml":
        return Path(data).stem, colloc.load(data), None
    if is_text and (name := os.fspath(data).lower().replace("-", "_")) in OPTIMA:
        return name, OPTIMA[name].problem(), OPTIMA[name].solution
    raise colloc.InputError(
        "data: expected a problem file (.toml) or the name of a ready control problem, not "
        f"{data if is_text else f'a {type(data).__name__}'}. The names: {', '.join(OPTIMA)}."
    )


def own_fit(name: str | None, problem: colloc.FitProblem) -> Case:
    """A fit, with the estimates of a far more accurate solve."""
    best = tried(problem, tolerance=FLOOR)
    warnings = []
    if not best.converged:
        best = problem.solve()
        warnings.append("The reference fit holds to 1e-6 only: ignore smaller parameter errors.")
    # An estimate on a bound does not move with the mesh, and is often zero.
    free = {k: v for k, v in best.estimates.items() if v and k not in best.on_bounds}
    return Case(
        name or best.model.name or "fit",
        best.model,
        float(best.trajectory.times[-1]),
        best.initial,
        {name: best.parameters[name] for name in best.model.parameters},
        problem,
        free,
        warnings=(*best.warnings, *warnings),
    )
