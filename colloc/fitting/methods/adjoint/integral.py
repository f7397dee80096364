"""The integral misfit ∫w·(model - data)²dt, with the data joined by a cubic spline.

Gauss quadrature makes it a weighted misfit at points, so that one adjoint equation serves both
kinds: the source ∂φ/∂x becomes a jump at each node.
"""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from colloc.arrays import Floats
from colloc.errors import InputError, SolveError
from colloc.objective.misfit import Misfit
from colloc.objective.objective import Objective
from colloc.objective.series import Series
from colloc.objective.terms import SeriesTerm
from colloc.ode.experiment import Experiment
from colloc.spectral.grids import grid, stretch

_COARSE, _FINE = grid("lg", 4), grid("lg", 6)
_TOLERANCE, _MOST_HALVINGS, _MOST_PIECES_ADDED = 1e-7, 20, 5000
# Residuals this small beside the data are the error of the integration.
_NOISE = 1e-7


def integral_misfit(objective: Objective, theta: Floats) -> Objective:
    """Each series from its first row to its last, on nodes that resolve the states at θ."""
    for term in objective.terms:
        _require_a_curve(term.series)
    misfits = []
    for one in objective.misfits:
        own = theta[one.experiment.columns]
        series = [(_resolved(one.experiment, term, own), term.meanings) for term in one.terms]
        misfits.append(replace(one, series=series))
    return objective.variant(misfits)


def _require_a_curve(series: Series) -> None:
    if series.noise.is_likelihood:
        reason = f"has {series.noise.name} noise, and the integral is of plain squares"
    elif series.weekday is not None:
        reason = "has weekday factors, which no smooth curve follows"
    elif len(series.times) < 2 or not np.diff(series.times).all():
        reason = "needs two or more rows, each at a time of its own, to be joined by a curve"
    else:
        return
    raise InputError(f'misfit: the series {series.name!r} {reason}. Use misfit = "points".')


def _resolved(experiment: Experiment, term: SeriesTerm, theta: Floats) -> Series:
    series, system = term.series, term.system
    times, curve = series.times, CubicSpline(series.times, series.observed)
    breaks = np.union1d(times, np.clip(system.breaks, times[0], times[-1]))
    most = len(breaks) + _MOST_PIECES_ADDED
    for _ in range(_MOST_HALVINGS):
        left, right = breaks[:-1, None], breaks[1:, None]
        sums = []
        for rule in (_COARSE, _FINE):
            nodes = stretch(rule.nodes, left, right).ravel()
            weights = (rule.weights * (right - left) / 2).ravel()
            sampled = _sampled(series, nodes, curve(nodes), weights)
            alone = Misfit(experiment, [(sampled, term.meanings)])
            costs = alone.evaluate(
                "cost", theta, experiment.simulator.accurately(theta, alone.times)
            )[0]
            sums.append(costs.reshape(len(left), -1).sum(axis=1))
        allowed = _TOLERANCE * sums[1].sum() + (_NOISE * alone.signal) ** 2
        if not (rough := np.abs(sums[1] - sums[0]) > allowed).any():
            return sampled
        if len(breaks := np.union1d(breaks, (left + right)[rough, 0] / 2)) > most:
            break
    raise SolveError(f"The integral misfit of {series.name!r} was not resolved.")


def _sampled(series: Series, nodes: Floats, values: Floats, weights: Floats) -> Series:
    def joined(column: Floats) -> Floats:
        return np.interp(nodes, series.times, column)

    periods = series.periods
    return replace(
        series,
        times=nodes,
        observed=values,
        weights=weights * joined(series.weights),
        periods=None if periods is None else np.column_stack([joined(end) for end in periods.T]),
    )
