"""A problem as it would have been stated at an earlier time."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from colloc.arrays import Mask
from colloc.errors import InputError
from colloc.fitting.statement import Statement
from colloc.inference.forecasting.coming import known_at
from colloc.model.given import Free, Measured, Value
from colloc.model.parser import parse
from colloc.model.schedule import CONSTANT, LINEAR
from colloc.model.varying import SWITCH
from colloc.objective.series import Series


def complete_by(one: Series, t: float) -> Mask:
    """The rows that are complete at the model's time t."""
    return known_at(one) <= t + 1e-9 * max(abs(t), one.end)


def as_of(statements: Mapping[str, Statement], moment: float) -> dict[str, Statement]:
    """The statements with nothing that was learnt after `moment`, a time of the tables."""
    past = {}
    for key, statement in statements.items():
        cut = [
            one.chosen(complete_by(one, moment - statement.clock.origin))
            for one in statement.series
        ]
        series = [one for one in cut if len(one.times)]
        if series and max(one.end for one in series) > 0:
            past[key] = replace(statement, series=_rebalanced(statement.series, series))
    if not past:
        raise InputError("There are no data yet.")
    shared_end = max(statement.end for statement in past.values())
    return {
        key: replace(one, parameters=_parameters(statements[key], one, shared_end), warnings=[])
        for key, one in past.items()
    }


def _rebalanced(whole: list[Series], past: list[Series]) -> list[Series]:
    """Balanced weights come from the means of all rows, so they are worked out again."""
    before, now = _balance(whole), _balance(past)
    balanced = {one.name for one in whole if (one.weights == before[one.name]).all()}
    if all(before[name] == 1 for name in balanced):  # these are merely the default weights
        return past
    return [
        replace(one, weights=np.full(len(one.times), now[one.name]))
        if one.name in balanced
        else one
        for one in past
    ]


def _balance(series: list[Series]) -> dict[str, float]:
    means = {one.name: float(np.abs(one.observed).mean()) or 1.0 for one in series}
    return {name: min(means.values()) / mean for name, mean in means.items()}


def _parameters(whole: Statement, past: Statement, shared_end: float) -> dict[str, Value]:
    values, kept = dict(whole.parameters), {one.name: one for one in past.series}
    for one in whole.series:
        if one.name not in kept:
            values = {k: v for k, v in values.items() if k.rpartition(".")[0] != one.name}
        elif isinstance(free := values.get(name := f"{one.name}.{one.noise.parameter}"), Free):
            # Whatever equals the default for all rows was taken from them.
            before, now = (one.noise.free_spread(rows.observed) for rows in (one, kept[one.name]))
            guess, lower, upper = (
                getattr(now if np.all(getattr(free, key) == getattr(before, key)) else free, key)
                for key in ("guess", "lower", "upper")
            )
            guess = np.clip(guess, lower, upper).tolist()
            values[name] = replace(free, guess=guess, lower=lower, upper=upper)
    last_row = max(float(one.times.max()) for one in past.series)
    for name, value in values.items():
        if isinstance(value, Measured):
            values[name] = _measured(name, value, last_row)
        elif isinstance(value, Free) and value.varies in (LINEAR, CONSTANT, SWITCH):
            values[name] = _varying(value, past.end if value.shared is False else shared_end)
    return values


def _measured(name: str, given: Measured, last_row: float) -> Measured:
    times = np.asarray(given.times, dtype=float)
    if not (known := times <= last_row * (1 + 1e-9)).any():
        raise InputError(f"parameters.{name}: it has not been measured yet.")
    return replace(
        given, values=np.asarray(given.values)[known].tolist(), times=times[known].tolist()
    )


def _varying(free: Free, end: float) -> Free:
    """Without the knots, or the switch, that data up to `end` cannot feel."""
    if free.varies == SWITCH:
        if isinstance(free.at, Free):
            earliest = -np.inf if free.at.lower is None else free.at.lower
        else:
            moment = parse(free.at, "at")
            earliest = -np.inf if moment.names else moment.evaluate({})
        if earliest < end:
            return free
        return Free(np.ravel(free.guess)[0].item(), free.lower, free.upper, shared=free.shared)
    if free.knots is None:
        count = max(int(np.ceil(end / (free.every or end) - 1e-9)), 1) + (free.varies == LINEAR)
    else:
        knots = np.array(free.knots, dtype=float)
        knots = knots if knots[0] <= 0 else np.r_[0.0, knots]
        count = int(np.sum(knots < end)) + (free.varies == LINEAR)
        free = replace(free, knots=knots[:count].tolist())
    return replace(free, guess=list(free.guess)[:count]) if np.ndim(free.guess) else free
