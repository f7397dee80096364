"""The picture of a fit's residuals, on the scale where its noise should be standard normal."""

from typing import TYPE_CHECKING

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.dataset_fit import DatasetFit, series_of
from colloc.fitting.problem import FitResult
from colloc.report.style import COLOURS, GREY, new_figure, short, tidy
from colloc.report.time_axis import time_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LAGS, _MOST_SERIES = 20, 12
_USUAL = 1.96
_COUNTS = "quantile residual"
_LOGS = "standardised log residual"
_LABELS = {"lognormal": _LOGS, "loglaplace": _LOGS, "poisson": _COUNTS, "negbin": _COUNTS}


def draw_residuals(result: FitResult, *, managed: bool) -> "Figure":
    """For each series: against time, against the model, normal quantiles and autocorrelation."""
    panels = [
        (key, name)
        for key, fit in result.datasets.items()
        for name, one in series_of(fit).items()
        if one.weights.any()
    ]
    shown = panels[:_MOST_SERIES]
    alone = len(shown) <= 1
    width, height = (7, 5.4) if alone else (11, 0.4 + 2.5 * len(shown))
    figure = new_figure(width, height, managed=managed)
    rows = figure.subplots(*((2, 2) if alone else (len(shown), 4)), squeeze=False).reshape(-1, 4)
    for (key, name), row in zip(shown, rows, strict=False):
        _draw_series(result.datasets[key], name, *row)
        title = short(f"{key}: {name}" if key else name)
        row[0].set_title(title, fontsize="medium", loc="left")
    title = "Residuals" if result.converged else f"Residuals, not converged ({result.status})"
    if len(shown) < len(panels):
        title += f": the first {len(shown)} of {len(panels)} series"
    figure.suptitle(title, color="black" if result.converged else COLOURS[1])
    return figure


def normal_scores(fit: DatasetFit, name: str) -> Floats:
    """A series' residuals, standard normal if the model is right; NaN for a row of no weight."""
    one = series_of(fit)[name]
    with np.errstate(all="ignore"):
        scores = one.noise.normal_scores(
            one.observed, fit.fitted(name), fit._spread(name), np.random.default_rng(0)
        )
        if not one.noise.is_likelihood:
            scores = scores * np.sqrt(one.weights)
            scores /= np.sqrt(np.mean(scores[one.weights > 0] ** 2)) or 1.0
    return np.where(one.weights > 0, scores, np.nan)


def _draw_series(
    fit: DatasetFit, name: str, by_time: "Axes", by_model: "Axes", normal: "Axes", lags: "Axes"
) -> None:
    one, scores = series_of(fit)[name], normal_scores(fit, name)
    kept = np.isfinite(scores)
    scores, size = scores[kept], 4 if kept.sum() < 60 else 2.2
    reach = max(3.0, 1.1 * np.abs(scores).max(initial=0))
    times, means = time_axis(fit, by_time)(one.times[kept]), fit.fitted(name)[kept]
    for axes, places in ((by_time, times), (by_model, means)):
        axes.plot(places, scores, "o", color=GREY, markersize=size)
        _draw_band(axes, _USUAL)
        axes.set_ylim(-reach, reach)
    if fit.clock.dated:
        by_time.tick_params(axis="x", labelsize="x-small")
    if one.noise.needs and len(means) and 0 < 100 * means.min() < means.max():
        by_model.set_xscale("log")
    else:
        by_model.locator_params(axis="x", nbins=4)
        by_model.ticklabel_format(axis="x", scilimits=(-3, 4), useMathText=True)
    by_time.set_ylabel(_LABELS.get(one.noise.name, "standardised residual"))
    by_model.set_xlabel("fitted value")
    _draw_quantiles(normal, scores, size)
    _draw_autocorrelation(lags, scores)
    for axes in (by_time, by_model, normal, lags):
        tidy(axes)


def _draw_band(axes: "Axes", half_width: float) -> None:
    """Where 95% of the points should be."""
    axes.axhspan(-half_width, half_width, color=COLOURS[0], alpha=0.1, linewidth=0)
    axes.axhline(0, color=COLOURS[0], linewidth=1)


def _draw_quantiles(axes: "Axes", scores: Floats, size: float) -> None:
    from scipy.special import betaincinv, ndtri

    # The k-th smallest of n uniform draws has the distribution Beta(k, n + 1 - k).
    ranks = np.arange(1, len(scores) + 1)
    low, middle, high = ndtri(betaincinv(ranks, ranks[::-1], [[0.025], [0.5], [0.975]]))
    axes.fill_between(middle, low, high, color=COLOURS[0], alpha=0.1, linewidth=0)
    axes.plot(middle, middle, color=COLOURS[0], linewidth=1)
    axes.plot(middle, np.sort(scores), "o", color=GREY, markersize=size)
    axes.set(xlabel="normal quantile", ylabel="sorted residual")


def _draw_autocorrelation(axes: "Axes", scores: Floats) -> None:
    lags = np.arange(1, min(_MOST_LAGS, len(scores) // 2) + 1)
    total = float(scores @ scores) or 1.0
    values = [scores[lag:] @ scores[:-lag] / total for lag in lags]
    _draw_band(axes, _USUAL / np.sqrt(max(len(scores), 1)))
    axes.bar(lags, values, width=0.4, color=GREY)
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.set(xlabel="lag, in rows", ylabel="autocorrelation", ylim=(-1, 1))
