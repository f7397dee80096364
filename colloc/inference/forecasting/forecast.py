"""`forecast`: quantiles of the rows that the data will have next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.display import printable, warning_lines
from colloc.errors import InputError, require_count, require_numbers
from colloc.fitting.dataset_fit import series_of
from colloc.fitting.problem import FitProblem, FitResult, layout_of, statements_of
from colloc.inference.draw_limits import require_draws
from colloc.inference.draws.drift import walking_on
from colloc.inference.draws.ensemble import Ensemble
from colloc.inference.draws.sampling import draw
from colloc.inference.forecasting.coming import end_times, floor_of
from colloc.inference.forecasting.reference import FURTHEST, Target, Task, tasks
from colloc.inference.forecasting.scoring import LEVELS
from colloc.inference.optimum import Optimum
from colloc.limits import MOST_VALUES, require_product
from colloc.objective.series import Series
from colloc.rows import Row, Tabular, as_text

# Noise is cheap beside an integration, so each draw of θ is observed this many times.
_OBSERVATIONS = 10
_SHOWN = {0.025: "2.5%", 0.25: "25%", 0.5: "median", 0.75: "75%", 0.975: "97.5%"}


@dataclass(frozen=True, eq=False)
class SeriesForecast:
    """`quantiles` has a row for each of the coming times `t`, and a column for each level."""

    _task: Task
    quantiles: Floats

    @property
    def t(self) -> Floats:
        """The model's time of each row."""
        return self._task.rows.times


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Tabular):
    """What the next rows of each series will be.

    Attributes:
        result: The fit that it continues.
        levels: The probabilities of the quantiles.
        series: By the names of the data set, which is "" if there is one, and of the column.
    """

    result: FitResult
    levels: Floats
    series: dict[Target, SeriesForecast]
    warnings: list[str]
    seed: int

    def rows(self) -> list[Row]:
        """A row for each target, horizon and level, in the layout of the forecast hubs."""
        rows = []
        for (key, name), one in self.series.items():
            clock, task = self.result.datasets[key].clock, one._task
            ends = end_times(task.rows, clock)
            for index, quantiles in enumerate(one.quantiles.tolist()):
                shared = {
                    "reference_date": task.reference_date,
                    "target": name,
                    "horizon": task.horizons[index],
                    "location": key,
                    "target_date": clock.label(one.t[index]),
                    "target_end_date": clock.label(ends[index]),
                    "output_type": "quantile",
                }
                rows += [
                    shared | {"output_type_id": level, "value": value}
                    for level, value in zip(self.levels.tolist(), quantiles, strict=True)
                ]
        return rows

    def __repr__(self) -> str:
        levels, lines = self.levels.tolist(), []
        shown = _SHOWN if set(_SHOWN) <= set(levels) else {p: f"{100 * p:g}%" for p in levels}
        for (key, name), one in self.series.items():
            fit = self.result.datasets[key]
            rows = [
                {fit.time: fit.clock.label(t)}
                | {label: float(f"{row[levels.index(p)]:.4g}") for p, label in shown.items()}
                for t, row in zip(one.t, one.quantiles, strict=True)
            ]
            lines += [printable(f"Forecast of {name} in {key}" if key else f"Forecast of {name}")]
            lines += [as_text(rows, dict.fromkeys(shown.values(), ".10g"))]
        return "\n".join(lines + warning_lines(self.warnings))


def forecast(
    result: FitResult,
    horizon: int = 4,
    *,
    reference_date: Any = None,
    levels: Sequence[float] = LEVELS,
    draws: int = 500,
    seed: int = 0,
) -> Forecast:
    """Quantiles of each series' next rows, with the uncertainty of the estimates and the noise.

    Args:
        horizon: How many rows ahead, at the series' own spacing; or with a `reference_date`,
            the last horizon that counts from it.
        reference_date: The last day of the period that has horizon 0 in every series.
        levels: The probabilities of the quantiles; by default the 23 of the forecast hubs.
        draws: How many values of the unknowns to draw, from `seed`.
    """
    optimum = Optimum(result)
    horizon, count, seed = read_options(
        result.problem, horizon, draws, seed, counts_from_zero=reference_date is not None
    )
    chosen = np.unique(require_numbers("levels", levels))
    if not (chosen.size and ((chosen > 0) & (chosen < 1)).all()):
        raise InputError("levels: expected probabilities between 0 and 1, such as [0.1, 0.5, 0.9].")
    # Each quantile becomes a dict in `rows`, which is far larger than a number.
    require_product("levels", {"levels": chosen.size, "rows ahead": horizon}, MOST_VALUES // 50)
    wanted, warnings = tasks(statements_of(result.problem), horizon, reference_date)
    # With a reference date, the number of rows is not the horizon.
    _require_room(result.problem, count, max(len(task.horizons) for task in wanted.values()))
    rows: dict[str, list[Series]] = {}
    for (key, _), task in wanted.items():
        rows.setdefault(key, []).append(task.rows)
    found, more = predict(optimum, rows, chosen, count, np.random.default_rng(seed))
    series = {target: SeriesForecast(task, found[target]) for target, task in wanted.items()}
    return Forecast(result, chosen, series, warnings + more, seed)


def read_options(
    problem: FitProblem,
    horizon: object,
    draws: object,
    seed: object,
    *,
    counts_from_zero: bool = False,
) -> tuple[int, int, int]:
    """The options that a forecast and a backtest share."""
    if (rows := require_count("horizon", horizon, least=0 if counts_from_zero else 1)) > FURTHEST:
        raise InputError(f"horizon: it counts rows of the data, {FURTHEST} at most, not {rows}.")
    count = require_draws(problem, draws)
    _require_room(problem, count, rows)
    return rows, count, require_count("seed", seed, least=0)


def _require_room(problem: FitProblem, draws: int, rows: int) -> None:
    states = max(len(part.system.states) for part in layout_of(problem).parts.values())
    sizes = {"draws": draws, "rows ahead": rows, "values for each": states + _OBSERVATIONS}
    require_product("draws and horizon", sizes)


def predict(
    optimum: Optimum,
    rows: Mapping[str, Sequence[Series]],
    levels: Floats,
    count: int,
    random: np.random.Generator,
) -> tuple[dict[Target, Floats], list[str]]:
    """The quantiles of these rows of each data set, and warnings."""
    drawn = draw(optimum, count, random)
    found, warnings = {}, drawn.warnings
    for key, series in rows.items():
        fit, ensemble = optimum.result.datasets[key], Ensemble.of(optimum, key, drawn.points)
        ensemble = ensemble.until(max(one.end for one in series))
        run = walking_on(ensemble, random, warnings).run(series, np.empty(0))
        warnings += run.warnings
        for one, means, spreads in zip(series, run.means, run.spreads, strict=True):
            past = series_of(fit)[one.name]
            if not one.noise.is_likelihood:
                if len(weights := past.weights[past.weights > 0]):
                    variances = drawn.variances[run.sound, None] / weights[-1]
                else:
                    variances = np.mean(fit.residuals[one.name] ** 2, keepdims=True)
                spreads = np.broadcast_to(np.sqrt(variances), means.shape)
            values = _observed(one, means, spreads, random)
            quantiles = np.quantile(values, levels, axis=0, method="inverted_cdf").T
            found[key, one.name] = np.maximum(quantiles, floor_of(past, fit.model))
    return found, list(dict.fromkeys(warnings))


def _observed(one: Series, means: Floats, spreads: Floats, random: np.random.Generator) -> Floats:
    mean, spread = (np.tile(part.ravel(), _OBSERVATIONS) for part in (means, spreads))
    try:
        return one.noise.sample(mean, spread, random).reshape(-1, means.shape[1])
    except ValueError as error:  # NumPy's counts end near 1e19, and a spread may turn negative
        raise InputError(
            f"horizon: that far ahead {one.name} reaches {mean.max():.3g}, and its noise cannot be "
            f"drawn ({error}). Choose a shorter one."
        ) from None
