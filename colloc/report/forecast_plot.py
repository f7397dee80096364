"""A forecast as a fan after the data, and a backtest as fans over them."""

from typing import TYPE_CHECKING, Any

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.problem import statements_of
from colloc.fitting.statement import Statement
from colloc.inference.forecasting.forecast import Forecast
from colloc.inference.forecasting.scoring import LEVELS
from colloc.inference.forecasting.trials import Backtest
from colloc.report.style import COLOURS, GREY, literal, new_figure, tidy

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 12


def draw_forecast(forecast: Forecast, *, managed: bool) -> "Figure":
    """For each series the data, the fit and the forecast: all of them, and the end up close."""
    figure, panels = _panels(list(forecast.series), 2, managed)
    for (key, name), (whole, close) in panels.items():
        fit, one = forecast.result.datasets[key], forecast.series[key, name]
        statement, past = statements_of(forecast.result.problem)[key], fit.series[name]
        for axes, rows in ((whole, slice(None)), (close, slice(-max(len(one.t), 4), None))):
            _draw_data(axes, statement, key, name, rows)
            times = fit.clock.times(past.times[rows])
            axes.plot(times, fit.fitted(name)[rows], color=COLOURS[0], label="fit")
            _draw_fan(axes, fit.clock.times(one.t), forecast.levels.tolist(), one.quantiles, True)
        whole.legend(frameon=False, fontsize="small")
    return figure


def draw_backtest(backtest: Backtest, *, managed: bool) -> "Figure":
    """A panel for each series: the data, and as many past forecasts as do not overlap."""
    targets = list(dict.fromkeys((one.location, one.target) for one in backtest.trials))
    figure, panels = _panels(targets, 1, managed)
    for (key, name), (axes,) in panels.items():
        statement, reached = statements_of(backtest.problem)[key], -np.inf
        observed = _draw_data(axes, statement, key, name)
        own = [one for one in backtest.trials if (one.location, one.target) == (key, name)]
        for date in dict.fromkeys(one.reference_date for one in own):
            trials = list({one.t: one for one in own if one.reference_date == date}.values())
            if trials[0].t > reached:
                times = statement.clock.times(np.array([one.t for one in trials]))
                quantiles = np.array([one.quantiles for one in trials])
                _draw_fan(axes, times, list(LEVELS), quantiles, reached == -np.inf)
                reached = trials[-1].t
        # One wild forecast must not flatten the data.
        if axes.get_ylim()[1] > (top := observed.max() + 1.5 * np.ptp(observed)) > observed.max():
            axes.set_ylim(max(axes.get_ylim()[0], observed.min() - 0.1 * np.ptp(observed)), top)
        axes.legend(frameon=False, fontsize="small")
    return figure


def _panels(
    targets: list[tuple[str, str]], columns: int, managed: bool
) -> tuple["Figure", dict[tuple[str, str], Any]]:
    """A row of axes for each target."""
    shown = targets[:_MOST_PANELS]
    figure = new_figure(5 + 2.5 * columns, 0.8 + 2.8 * len(shown), managed=managed)
    if len(shown) < len(targets):
        figure.suptitle(f"The first {len(shown)} of {len(targets)} series")
    grid = figure.subplots(len(shown), columns, squeeze=False, width_ratios=[3, 2][:columns])
    return figure, dict(zip(shown, grid, strict=True))


def _draw_data(
    axes: "Axes", statement: Statement, key: str, name: str, rows: slice = slice(None)
) -> Floats:
    one = next(one for one in statement.series if one.name == name)
    times = statement.clock.times(one.times[rows])
    axes.plot(times, one.observed[rows], "o", color=GREY, markersize=3, label="data", zorder=3)
    axes.set(xlabel=literal(statement.time), ylabel=literal(name), title=literal(key))
    if statement.clock.dated:
        from matplotlib import dates

        locator = dates.AutoDateLocator(minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    tidy(axes)
    return one.observed


def _draw_fan(axes: "Axes", times: Any, levels: list[float], values: Floats, named: bool) -> None:
    pairs = [(0.025, 0.975), (0.25, 0.75)]
    if not {*pairs[0], *pairs[1]} <= set(levels):
        pairs = [(levels[0], levels[-1])]
    for index, (low, high) in enumerate(pairs):
        ends = values[:, levels.index(low)], values[:, levels.index(high)]
        style: dict[str, Any] = {"color": COLOURS[1], "alpha": 0.2 + 0.2 * index}
        style["label"] = f"{100 * (high - low):.3g}% interval" if named else ""
        if len(times) > 1:
            axes.fill_between(times, *ends, linewidth=0, **style)
        else:
            axes.vlines(times, *ends, linewidth=6, **style)
    if 0.5 in levels:
        median = values[:, levels.index(0.5)]
        axes.plot(
            times, median, ".-", color=COLOURS[1], markersize=4, label="median" if named else ""
        )
