"""`intervals`: confidence intervals of a fit's estimates and of quantities derived from them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.batches import Executor
from colloc.errors import SolveError, require_count, require_known
from colloc.fitting.problem import FitResult
from colloc.inference.intervals.active_bounds import bound_warnings
from colloc.inference.intervals.bootstrap import resampled_fit
from colloc.inference.intervals.derived_profile import derived_profile
from colloc.inference.intervals.profile import BOUND, CLOSED, OPEN, Profile, profile
from colloc.inference.intervals.quantities import Quantities, evaluate, read_quantities
from colloc.inference.intervals.result import Intervals
from colloc.inference.intervals.wald import derived_errors, wald_ends
from colloc.inference.optimum import Optimum, require_level
from colloc.limits import require_repeats

KINDS = ("wald", "profile", "bootstrap")
_MOST_BETTER_OPTIMA = 3
_WALD_ON_BOUND = "Wald intervals mislead when an estimate is on a bound. Use profiles."


def intervals(
    result: FitResult,
    kind: str = "profile",
    *,
    level: float = 0.95,
    derived: Mapping[str, Any] | Iterable[str] | None = None,
    samples: int = 200,
    seed: int = 0,
    **execution: Any,
) -> Intervals:
    """Confidence intervals of every estimate, and of derived quantities.

    Args:
        kind: "wald" from the curvature, "profile" from the profile likelihood, or "bootstrap".
        level: The confidence level.
        derived: Names with expressions of the parameters, or with functions of a fit. By default,
            R0 and the height and day of each peak.
        samples: How many fits the bootstrap makes, drawn from `seed`.
        execution: `workers`, `cluster` and `resume`, as for `fit_many`.
    """
    require_known("intervals", "kind", [kind], KINDS)
    optimum, executor = Optimum(result), Executor.read(execution)
    level, quantities = require_level(level), read_quantities(result.datasets, derived)
    z = NormalDist().inv_cdf((1 + level) / 2)
    if kind == "profile":
        return _profiled(optimum, level, z, quantities, executor)
    if kind == "bootstrap":
        count = require_repeats("samples", samples, 20, len(optimum.theta))
        seed = require_count("seed", seed, least=0)
        return _bootstrapped(optimum, level, quantities, count, seed, executor)
    errors, _ = derived_errors(optimum, quantities)
    ends = evaluate(quantities, result.datasets)[:, None] + z * np.outer(errors, [-1, 1])
    warnings = [_WALD_ON_BOUND] if result.on_bounds else []
    return _gathered(
        kind, level, optimum, quantities, np.vstack([wald_ends(optimum, z), ends]), warnings
    )


def _gathered(
    kind: str,
    level: float,
    optimum: Optimum,
    quantities: Quantities,
    ends: Floats,
    warnings: list[str],
) -> Intervals:
    """`ends` has a row for each unknown, and then one for each quantity."""
    named = {name: ends[place].tolist() for name, place in optimum.layout.places.items()}
    named |= dict(zip(quantities, ends[len(optimum.theta) :].tolist(), strict=True))
    values = evaluate(quantities, optimum.result.datasets).tolist()
    if unfixed := [name for name in quantities if not np.isfinite(named[name]).all()]:
        warnings = [*warnings, f"No finite interval was found for {', '.join(unfixed)}."]
    return Intervals(
        kind, level, optimum.result, named, dict(zip(quantities, values, strict=True)), warnings
    )


def _profiled(
    optimum: Optimum, level: float, z: float, quantities: Quantities, executor: Executor
) -> Intervals:
    parameters, warnings, first = optimum.objective.parameters, [], optimum.minimum
    for _ in range(_MOST_BETTER_OPTIMA + 1):
        found = executor.map(partial(profile, optimum, z), range(len(optimum.theta)), "Profiles")
        better = next(
            (one._better for one in found if isinstance(one, Profile) and one._better), None
        )
        if better is None:
            break
        optimum = Optimum(optimum.problem._solve_from(np.array(better), optimum.settings))
        warnings = [
            "A profile found a better optimum: the objective is "
            f"{optimum.minimum:.7g}, not "
            f"{first:.7g}. These intervals and their estimates belong to the better one."
        ]
    else:
        raise SolveError("The profiles keep finding better optima. Fit again with more `starts`.")

    profiles, ends = {}, np.column_stack([parameters.lower, parameters.upper])
    for index, (name, one) in enumerate(zip(parameters.names, found, strict=True)):
        if isinstance(one, Exception):
            warnings.append(f"The profile of {name} failed: {one}")
            continue
        profiles[name], ends[index] = one, one.ends
        warnings += _verdict(name, one) if parameters.lower[index] < parameters.upper[index] else []
        warnings += bound_warnings(optimum, name, one._crossings, index)
    each = [{name: quantity} for name, quantity in quantities.items()]
    derived = executor.map(partial(derived_profile, optimum, z), each, "Derived quantities")
    for name, outcome in zip(quantities, derived, strict=True):
        interval, crossings = ((-np.inf, np.inf), []) if isinstance(outcome, Exception) else outcome
        ends = np.vstack([ends, interval])
        warnings += bound_warnings(optimum, name, crossings)
    return replace(
        _gathered("profile", level, optimum, quantities, ends, warnings), profiles=profiles
    )


def _verdict(name: str, found: Profile) -> list[str]:
    """What is to be said of a profile that does not close on both sides."""
    reasons = []
    for side, end, verdict in zip(("lower", "upper"), found.ends, found.verdicts, strict=True):
        if verdict == BOUND:
            reasons.append(f"meets its {side} bound, {end:g}")
        elif verdict != CLOSED:
            furthest = found.values[0 if side == "lower" else -1]
            how = "is still low at" if verdict == OPEN else "could not be followed past"
            reasons.append(f"{how} {furthest:.3g}")
    if not reasons:
        return []
    if CLOSED not in found.verdicts:
        return [f"The data do not fix {name}: its profile {' and '.join(reasons)}."]
    side = "below" if found.verdicts[0] == CLOSED else "above"
    return [f"The data bound {name} from {side} only: its profile {reasons[0]}."]


def _bootstrapped(
    optimum: Optimum,
    level: float,
    quantities: Quantities,
    count: int,
    seed: int,
    executor: Executor,
) -> Intervals:
    found = executor.map(
        partial(resampled_fit, optimum, quantities, seed), range(count), "Bootstrap"
    )
    rows, warnings = np.array([one for one in found if not isinstance(one, Exception)]), []
    if len(rows) < count:
        reason = next(one for one in found if isinstance(one, Exception))
        if len(rows) < count / 2:
            raise SolveError(f"Most of the bootstrap's fits failed. The first: {reason}")
        warnings.append(
            f"{count - len(rows)} of {count} bootstrap fits failed and were left out. "
            f"The first: {reason}"
        )
    # The Weibull positions put the ends where a further draw falls outside at the stated rate.
    ends = np.quantile(rows, [(1 - level) / 2, (1 + level) / 2], axis=0, method="weibull").T

    # Fits that begin at the estimates stay there in a flat direction, which looks like certainty.
    parameters, unknowns = optimum.objective.parameters, len(optimum.theta)
    widest = np.vstack(
        [
            np.column_stack([parameters.lower, parameters.upper]),
            np.tile([-np.inf, np.inf], (len(quantities), 1)),
        ]
    )
    unfixed = np.r_[optimum.curvature.unfixed, np.isinf(derived_errors(optimum, quantities)[0])]
    ends = np.where(unfixed[:, None] | np.isnan(ends), widest, ends)
    return replace(
        _gathered("bootstrap", level, optimum, quantities, ends, warnings),
        samples=rows[:, :unknowns],
        seed=seed,
    )
