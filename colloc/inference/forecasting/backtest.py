"""`backtest`: forecasts made at past dates, and scored against what came."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from colloc.batches import Executor
from colloc.data.clock import Clock, read_time_like
from colloc.errors import InputError, SolveError, is_out_of_memory
from colloc.fitting.problem import FitProblem, statements_of
from colloc.fitting.statement import Statement
from colloc.inference.draws.ensemble import rows_at
from colloc.inference.forecasting.coming import end_times, floor_of, known_at, spacing
from colloc.inference.forecasting.forecast import predict, read_options
from colloc.inference.forecasting.past import as_of, complete_by
from colloc.inference.forecasting.reference import periods_of
from colloc.inference.forecasting.scoring import LEVELS, last_value
from colloc.inference.forecasting.trials import Backtest, Trial
from colloc.inference.optimum import Optimum

_MOST_ORIGINS, _FEWEST_ROWS = 20, 5


def backtest(
    problem: FitProblem,
    horizon: int = 4,
    *,
    origins: Sequence[Any] | None = None,
    draws: int = 500,
    seed: int = 0,
    **execution: Any,
) -> Backtest:
    """Fit again at past dates to the rows known then, and score the forecasts of the next ones.

    Args:
        horizon: How many rows ahead each forecast goes.
        origins: The time of the last row that each fit sees, written as in the table. By default
            up to 20, evenly spread over all but the first quarter of the data.
        draws: How many values of the unknowns each forecast draws, from `seed`.
        execution: `workers`, `cluster` and `resume`, as for `fit_many`.
    """
    if not isinstance(problem, FitProblem):
        raise InputError(
            f"backtest: expected a problem, such as result.problem, not a {type(problem).__name__}."
        )
    executor, options = Executor.read(execution), read_options(problem, horizon, draws, seed)
    statements = statements_of(problem)
    moments = _origins(list(statements.values()), origins)
    outcomes = executor.map(partial(_from, statements, *options), moments.items(), "Backtest")

    trials, failures, warned = [], {}, dict[str, list[str]]()
    for label, outcome in zip(moments, outcomes, strict=True):
        if isinstance(outcome, Exception):
            if is_out_of_memory(outcome):  # no fault of the model's at this date
                raise outcome
            failures[label] = str(outcome)
            continue
        trials += outcome[0]
        for warning in outcome[1]:
            warned.setdefault(warning, []).append(label)
    warnings = [f"No forecast from {label}, so no score: {why}" for label, why in failures.items()]
    if not trials:
        raise SolveError(f"No date of the backtest gave a forecast. {warnings[-1]}")
    warnings += [f"From {', '.join(labels)}: {warning}" for warning, labels in warned.items()]
    return Backtest(problem, trials, list(moments), failures, [*problem.warnings, *warnings], seed)


def _origins(statements: Sequence[Statement], given: Any) -> dict[str, float]:
    """The label of each origin's last row, and the tables' time at which that row is complete."""
    if len({statement.clock.dated for statement in statements}) > 1:
        raise InputError("backtest: the data sets must all have dates, or all have plain times.")
    clock = Clock(dated=statements[0].clock.dated)
    complete: dict[float, float] = {}
    for statement in statements:
        for one in statement.series:
            for time, end in statement.clock.origin + np.column_stack([one.times, known_at(one)]):
                complete[time] = min(end, complete.get(time, end))
    times = np.array(sorted(complete))
    if given is None:
        rows = np.arange(max(_FEWEST_ROWS, len(times) // 4) - 1, len(times) - 1)
        if not len(rows):
            raise InputError(
                f"backtest: it needs more than {_FEWEST_ROWS} rows, and there are {len(times)}."
            )
        rows = rows[:: -(-len(rows) // _MOST_ORIGINS)]
    else:
        listed = [given] if isinstance(given, str) or not np.iterable(given) else list(given)
        asked = np.array([read_time_like(one, clock.dated, "origins") for one in listed])
        rows = np.unique(np.searchsorted(times, asked + 1e-12 * np.abs(asked), side="right") - 1)
        if not len(rows) or rows[0] < 0 or rows[-1] == len(times) - 1:
            raise InputError(
                f"origins: expected times from the first row, {clock.label(times[0])}, to before "
                f"the last, {clock.label(times[-1])}."
            )
    return {clock.label(time): complete[time] for time in times[rows]}


def _from(
    statements: Mapping[str, Statement],
    horizon: int,
    draws: int,
    seed: int,
    origin: tuple[str, float],
) -> tuple[list[Trial], list[str]]:
    """The trials from one origin, and warnings. Later rows give only their times to the model."""
    label, moment = origin
    past, coming = as_of(statements, moment), {}
    for key, statement in past.items():
        whole = {one.name: one for one in statements[key].series}
        for seen in statement.series:
            one = whole[seen.name]
            steps = np.maximum(np.rint((one.times - seen.times.max()) / spacing(seen)), 1)
            later = ~complete_by(one, moment - statement.clock.origin) & (steps <= horizon)
            if later.any():
                coming[key, one.name] = seen, one.chosen(later), steps[later].astype(int).tolist()
    if not coming:
        raise InputError("No row follows within the horizon.")
    rows: dict[str, list[Any]] = {}
    for (key, _), (_, one, _) in coming.items():
        rows.setdefault(key, []).append(rows_at(one, one.times, one.periods))

    random, levels = np.random.default_rng([seed, *label.encode()]), np.array(LEVELS)
    optimum = Optimum(FitProblem._restated(past).solve())
    found, warnings = predict(optimum, rows, levels, draws, random)
    trials, periods = [], periods_of(past)
    reference = max(own.end(0) for own in periods.values())
    for (key, name), (seen, one, steps) in coming.items():
        clock, floor = past[key].clock, floor_of(seen, past[key].model)
        own, ends = periods[key, name], end_times(one, clock)
        lag = own.last_by(reference)
        # With a stream of its own, the baseline is the same whatever the model.
        baseline = last_value(seen.observed, horizon, levels, np.random.default_rng(seed), floor)
        trials += [
            Trial(
                own.label(reference), name, step - lag, key,
                clock.label(one.times[row]), clock.label(ends[row]),
                float(one.times[row]), float(one.observed[row]),
                found[key, name][row], baseline[step - 1],
            )
            for row, step in enumerate(steps)
            if one.weights[row] > 0 or not seen.weights.any()
        ]  # fmt: skip
    if not trials:
        raise InputError("The rows that follow have no weight.")
    return trials, warnings
