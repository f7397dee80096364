"""`bands`: how sure the fitted curves are, time by time."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.display import printable, warning_lines
from colloc.errors import InputError, require_count, require_numbers
from colloc.fitting.dataset_fit import DatasetFit, series_of
from colloc.fitting.naming import ONLY
from colloc.fitting.problem import FitResult
from colloc.inference.draw_limits import require_draws
from colloc.inference.draws.ensemble import Ensemble, rows_at
from colloc.inference.draws.sampling import draw
from colloc.inference.optimum import Optimum, require_level
from colloc.limits import require_product
from colloc.model.reproduction import effective_r

_TIMES = 150


@dataclass(frozen=True, eq=False)
class Band:
    """The ends and the middle of a band at the model's times `t`."""

    t: Floats
    lower: Floats
    median: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, repr=False)
class DatasetBands:
    """The bands of one data set, by name. `effective_r` is None for a model that has none."""

    states: dict[str, Band]
    fitted: dict[str, Band]
    rates: dict[str, Band]
    effective_r: Band | None


@dataclass(frozen=True, eq=False, repr=False)
class Bands:
    """Bands for each of the `datasets` of a `result`. With only one, its members are here too."""

    result: FitResult
    level: float
    datasets: dict[str, DatasetBands]
    warnings: list[str]
    seed: int

    @property
    def states(self) -> dict[str, Band]:
        """For each state."""
        return self._only.states

    @property
    def fitted(self) -> dict[str, Band]:
        """For the model's value of each series, without the noise of observing it."""
        return self._only.fitted

    @property
    def rates(self) -> dict[str, Band]:
        """For each parameter that changes in time."""
        return self._only.rates

    @property
    def effective_r(self) -> Band | None:
        """For the effective reproduction number."""
        return self._only.effective_r

    @property
    def _only(self) -> DatasetBands:
        if ONLY not in self.datasets:
            example = next(iter(self.datasets))
            raise InputError(
                f"This fit has several data sets. Choose one: bands.datasets[{example!r}]."
            )
        return self.datasets[ONLY]

    def __repr__(self) -> str:
        first = next(iter(self.datasets.values()))
        names = ", ".join([*first.states, *first.fitted, *first.rates])
        lines = [f"{100 * self.level:g}% bands for {printable(names)}"]
        return "\n".join(lines + warning_lines(self.warnings))


def bands(
    result: FitResult,
    t: Any = None,
    *,
    level: float = 0.95,
    draws: int = 400,
    seed: int = 0,
    samples: Any = None,
) -> Bands:
    """Pointwise confidence bands for the states, the series, the changing rates and effective R.

    Args:
        t: The model's times; by default a grid over the data. Past the data, rates are held.
        level: The confidence level.
        draws: How many values of the unknowns to draw, from `seed`.
        samples: A bootstrap's `Intervals`, or its `samples`, to use in place of those draws.
    """
    optimum, level = Optimum(result), require_level(level)
    count, seed = require_draws(result.problem, draws), require_count("seed", seed, least=0)
    times = None if t is None else np.ravel(require_numbers("t", t))
    if times is not None and not (times.size and np.isfinite(times).all() and times.min() >= 0):
        raise InputError("t: expected one or more finite times, none before t = 0.")
    points, warnings = None if samples is None else _read_samples(samples, len(optimum.theta)), []
    _require_room(optimum, count if points is None else len(points), times)
    if points is None:
        drawn = draw(optimum, count, np.random.default_rng(seed))
        points, warnings = drawn.points, drawn.warnings
    datasets = {
        key: _of_dataset(Ensemble.of(optimum, key, points), fit, times, level, warnings)
        for key, fit in result.datasets.items()
    }
    return Bands(result, level, datasets, list(dict.fromkeys(warnings)), seed)


def _require_room(optimum: Optimum, draws: int, times: Floats | None) -> None:
    for key, fit in optimum.result.datasets.items():
        states = len(optimum.layout.parts[key].system.states)
        count = _grid_size(fit) if times is None else len(times)
        require_product("draws and t", {"draws": draws, "times": count, "states": states})


def _read_samples(given: Any, size: int) -> Floats:
    if (given := getattr(given, "samples", given)) is None:
        raise InputError('samples: only intervals of the kind "bootstrap" have samples.')
    points = require_numbers("samples", given)
    if points.ndim != 2 or points.shape[1] != size or len(points) < 2:
        raise InputError(f"samples: expected rows of {size} values, from a bootstrap of this fit.")
    if not np.isfinite(points).all():
        raise InputError("samples: expected finite values.")
    return points


def _of_dataset(
    ensemble: Ensemble, fit: DatasetFit, given: Floats | None, level: float, warnings: list[str]
) -> DatasetBands:
    def band(t: Floats, values: Floats) -> Band:
        return Band(t, *np.quantile(values, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0))

    times = _grid(ensemble, fit) if given is None else given
    series = []
    for one in series_of(fit).values():
        if given is not None:
            series.append(rows_at(one, times))
        elif one.weekday is not None:  # its factors mean nothing between the days
            series.append(one)
        else:
            inside = times[(times > one.times.min()) & (times < one.times.max())]
            series.append(rows_at(one, np.r_[one.times.min(), inside, one.times.max()]))
    ensemble = ensemble.until(max(times.max(), *(one.end for one in series)))
    run = ensemble.run(series, times)
    warnings += run.warnings

    states = {name: run.states[..., index] for index, name in enumerate(fit.model.states)}
    parameters = {name: values[run.sound] for name, values in ensemble.parameters(times).items()}
    changing = [name for name, value in fit.parameters_at(times).items() if np.ndim(value)]
    reproduction = None
    with suppress(InputError):  # a model without infection has no such number
        everywhen = np.broadcast_to(times, run.states.shape[:2])
        reproduction = band(times, effective_r(fit, everywhen, parameters, states=states))
    return DatasetBands(
        {name: band(times, values) for name, values in states.items()},
        {one.name: band(one.times, mean) for one, mean in zip(series, run.means, strict=True)},
        {name: band(times, parameters[name]) for name in changing if name in parameters},
        reproduction,
    )


def _grid(ensemble: Ensemble, fit: DatasetFit) -> Floats:
    """Times that follow the mesh, which is fine where the solution is fast, and hold each knot."""
    nodes, end = fit.trajectory.times, ensemble.part.statement.end
    shares = np.linspace(0, 1, _grid_size(fit))
    times = np.interp(shares, np.linspace(0, 1, len(nodes)), nodes)
    return np.unique(np.minimum(np.r_[times, ensemble.system.breaks], end))


def _grid_size(fit: DatasetFit) -> int:
    return min(max(_TIMES, len(fit.trajectory.times) // 2), 4 * _TIMES)
