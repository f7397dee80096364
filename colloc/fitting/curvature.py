"""What the curvature of the objective at its optimum says: standard errors, and flat directions.

The curvature is the expected information, JᵀWJ, with J the derivatives of the model's values.
Unlike the full Hessian it is never negative, and is exactly zero where a move changes nothing.
Under a likelihood, a direction that it finds flat gets a second look, in case it is a fold.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices, Mask
from colloc.fitting.folds import bend
from colloc.fitting.misfit import Misfit
from colloc.fitting.starting.region import Region

# Singular values are measured in one quick pass. Any below the first share of the largest are
# measured again with care, and are zero if then below the second.
_SUSPECT, _ZERO = 1e-3, 1e-7
# The relative standard deviation that stands in for an infinite one.
_HUGE = 100.0
_MOST_FOLDS = 4
# Many unknowns over many times are taken in batches, to bound the memory.
_FEWEST_TOGETHER, _MOST_STATES_AT_ONCE = 32, 500_000


@dataclass(frozen=True, eq=False)
class Curvature:
    """The covariance of θ, finite even along flat directions, where it is merely huge.

    Attributes:
        units: A large change of each unknown: its value, or near zero its natural size.
        variance: A rise of the objective over this is chi-squared. Under plain squares it is the
            estimated variance of a weighted residual, and under a likelihood it is ½.
        flat: The directions, as columns and in `units`, that the data do not fix.
    """

    covariance: Floats
    units: Floats
    variance: float
    flat: Floats

    @property
    def unfixed(self) -> Mask:
        """The unknowns whose standard error exceeds their size."""
        return np.sqrt(np.diag(self.covariance)) > self.units

    @property
    def errors(self) -> Floats:
        """The standard errors; inf where the data do not fix an unknown."""
        return np.where(self.unfixed, np.inf, np.sqrt(np.diag(self.covariance)))


def curvature(misfit: Misfit, region: Region, theta: Floats, objective: float) -> Curvature | None:
    """The curvature at θ, or None if the model cannot be integrated around it."""
    system = misfit.system
    units = np.maximum(np.abs(theta), region.least_units)
    moving = np.diag(system.upper > system.lower)[:, system.upper > system.lower].astype(float)
    if system.conditions:
        steps = theta + 1e-6 * np.vstack([0 * units, np.diag(units)])
        values = np.array(
            [condition.evaluate(system.scope(steps)) for condition in system.conditions]
        )
        kept = np.linalg.svd((values[:, 1:] - values[:, :1]) @ moving)[2][len(values) :]
        moving = moving @ kept.T
    if not moving.size:
        return None

    quick = _information_rows(misfit, region, theta, units, careful=False)
    with np.errstate(all="ignore"):
        information = moving.T @ (quick.T @ quick) @ moving
    if not np.isfinite(information).all():
        return None
    squares, directions = np.linalg.eigh(information)
    singular = np.sqrt(np.abs(squares))
    if not singular[0] > _SUSPECT * singular[-1]:
        rows = _information_rows(misfit, region, theta, units, careful=True) @ moving
        if not np.isfinite(rows).all():
            return None
        triangle = np.linalg.qr(rows, mode="r")
        _, singular, transposed = np.linalg.svd(
            np.pad(triangle, [(0, len(squares) - len(triangle)), (0, 0)])
        )
        directions = transposed.T
    else:
        singular, directions = singular[::-1], directions[:, ::-1]

    variance = 0.5 if misfit.is_likelihood else _residual_variance(misfit, objective, len(singular))
    noise = 1.0 if misfit.is_likelihood else variance**0.5
    felt = singular > max(_ZERO * singular[0], noise / _HUGE)
    deviations = np.where(felt, noise / np.where(felt, singular, 1.0), _HUGE)
    directions = moving @ directions
    if misfit.is_likelihood:
        integrate = partial(system.integrator, **_integration(misfit, region, careful=True))
        is_inside = np.minimum(theta - system.lower, system.upper - theta) > 1e-2 * units
        for index in np.flatnonzero(deviations > 1)[:_MOST_FOLDS]:
            direction = directions[:, index] * is_inside
            # What is left of a direction that a bound cuts short may be flat no longer.
            if np.linalg.norm(quick @ direction) < 1:
                own = bend(misfit, theta, direction * units, integrate)
                deviations[index] = own**-0.5 if own > 1 else deviations[index]
    spread = units[:, None] * directions * deviations
    # A natural size is a rough guess, and can be far too large. It may excuse the error of an
    # estimate near zero, but not an error that comes mostly from flat directions.
    flat, errors = spread[:, deviations > 1], np.linalg.norm(spread, axis=1)
    is_loose = (np.sum(flat**2, axis=1) > errors**2 / 2) & (errors > np.abs(theta))
    units = np.where(is_loose, np.minimum(units, np.maximum(np.abs(theta), errors / _HUGE)), units)
    return Curvature(spread @ spread.T, units, variance, np.linalg.qr(flat / units[:, None])[0])


def _residual_variance(misfit: Misfit, objective: float, unknowns: int) -> float:
    rows = sum(np.count_nonzero(term.series.weights) for term in misfit.terms)
    freedom = rows + sum(term.size for term in misfit.smoothing) - unknowns
    # With no residual to spare, nothing is known of the noise. Nor is it below the solver's error.
    return (
        max(objective / freedom, (1e-7 * misfit.signal) ** 2 / rows)
        if freedom > 0
        else misfit.signal**2
    )


def _integration(misfit: Misfit, region: Region, *, careful: bool) -> dict[str, Any]:
    """The integrator's arguments for the quick pass or for the careful one."""
    tolerance, floor = (1e-10, 1e-6 * region.floor) if careful else (3e-5, region.floor)
    effort = 20_000 + 300 * len(misfit.times)
    return {"times": misfit.times, "tolerance": tolerance, "floor": floor, "effort": effort}


def _information_rows(
    misfit: Misfit, region: Region, theta: Floats, units: Floats, *, careful: bool
) -> Floats:
    """Rows whose Gram matrix is the information, for changes of θ in `units`."""
    count, size = len(theta), len(misfit.times) * len(misfit.system.states)
    nearby = misfit.system.integrator.around(theta, **_integration(misfit, region, careful=careful))
    batch = max(_FEWEST_TOGETHER, _MOST_STATES_AT_ONCE // size)
    for first in range(0, count, batch):
        columns = np.arange(first, min(first + batch, count))
        part, states = _slopes(misfit, nearby, theta, units, columns, careful=careful)
        if not first:
            rows = np.zeros((len(part) + misfit.noise_only.sum(), count))
        rows[: len(part), columns] = part
    for row, index in enumerate(np.flatnonzero(misfit.noise_only), len(part)):
        trials = theta + np.outer([-1e-2, 0, 1e-2], np.eye(count)[index] * theta)
        low, middle, high = misfit.values(trials, np.broadcast_to(states, (3, *states.shape)))
        rows[row, index] = np.sqrt(max(low - 2 * middle + high, 0.0)) / 1e-2
    return rows


def _slopes(
    misfit: Misfit,
    nearby: Callable[[Floats], Floats],
    theta: Floats,
    units: Floats,
    columns: Indices,
    *,
    careful: bool,
) -> tuple[Floats, Floats]:
    """Some columns of the rows that the data, the smoothing and the priors give; and the states."""
    system, count = misfit.system, len(columns)
    nudges = (1e-5 if careful else 1e-6) * np.maximum(np.abs(theta), 1e-2 * units)
    ahead = np.minimum(theta + nudges, system.upper)
    behind = np.where(
        careful | (ahead < theta + nudges), np.maximum(theta - nudges, system.lower), theta
    )
    sides = (ahead, behind) if (behind != theta).any() else (ahead,)
    members = np.vstack([theta, *(theta + np.diag(side - theta)[columns] for side in sides)])
    states = nearby(members)

    def slopes(values: Floats) -> Floats:
        rise = values[1 : count + 1] - (values[count + 1 :] if len(sides) > 1 else values[0])
        return rise.T * (units / np.where(ahead > behind, ahead - behind, np.inf))[columns]

    means = misfit.evaluate("mean", members, states)
    spreads = (
        misfit.evaluate("spread", theta, states[0]) if misfit.is_likelihood else [1.0] * len(means)
    )
    rows = [slopes(term.residuals(members)) for term in misfit.smoothing]
    rows += [
        slopes(p.residuals(members))
        for p in misfit.beliefs.priors
        if not misfit.noise_only[p.column]
    ]
    with np.errstate(all="ignore"):
        for term, mean, spread in zip(misfit.terms, means, spreads, strict=True):
            weights = term.series.weights * term.series.noise.information(mean[0], spread)
            weights *= 2 if misfit.is_likelihood and not term.series.noise.is_likelihood else 1
            rows.append(np.sqrt(weights)[:, None] * slopes(mean))
    return np.vstack(rows), states[0].copy()
