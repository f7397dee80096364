"""Costates, path multipliers and the Hamiltonian, from the NLP's multipliers.

A defect's multiplier is minus its point's quadrature weight times the costate. On an arc that
follows a limit c of order q, the NLP holds c⁽q⁾ at zero with a multiplier η_q. Integration by
parts, with η_j = -η'_(j+1), gives the costates λ + Σ η_j ∂c⁽ʲ⁻¹⁾/∂x and c's own multiplier η_0.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from colloc.arrays import Floats
from colloc.control.solving.iterate import Course
from colloc.control.solving.limit_rows import ALONG, ENTRY, WITHIN
from colloc.control.solving.phase_nlp import Multipliers
from colloc.spectral.piecewise import Piecewise
from colloc.transcription.variables import Sites


@dataclass(frozen=True, eq=False)
class Evidence:
    """One phase's optimality conditions. Arrays have a row for each collocation point.

    Attributes:
        pressures: For each limit, its multiplier for each unit of time. Positive at an upper bound.
        prices: For each limit, its multiplier over the whole phase.
        remaining: For each state limit, on arcs that follow it, η_1: the multiplier still to come.
        unplanned: For each limit, the size of its multiplier away from the arcs that follow it.
        pulls: By interval and limit, how far the multiplier of a touch or an entry at the
            interval's start is of the wrong sign.
        slopes, curvatures: The Lagrangian's first and second derivative in each control.
    """

    costates: Floats
    hamiltonian: Floats
    pressures: Floats
    prices: Floats
    remaining: Floats
    unplanned: Floats
    pulls: Floats
    slopes: Floats
    curvatures: Floats


def evidence_of(course: Course, multipliers: Multipliers, totals: dict[str, float]) -> Evidence:
    """The evidence for a solved phase. `totals` has the multipliers of the integrals."""
    equations, layout = course.equations, course.layout
    halves = np.diff(course.plan.breaks)[layout.sites.intervals] / 2
    costates = -multipliers.defects * (halves / layout.weights)[:, None]
    pressures = np.zeros((len(halves), len(equations.limits)))
    prices, remaining = np.zeros(len(equations.limits)), pressures.copy()
    unplanned = pressures.copy()
    for one, values in multipliers.limits:
        prices[one.limit] += 0.0 if one.level else values.sum()
        if one.kind not in (WITHIN, ALONG):
            continue
        density = np.bincount(_nearest(course, one.sites), values, len(halves)) / layout.weights
        for level in reversed(range(one.level)):
            kernel = equations.paths[equations.limits[one.limit].path].levels[level]
            slopes = kernel.slopes(course.arguments)[1][:, 0, : costates.shape[1]]
            costates += density[:, None] * slopes
            remaining[:, one.limit], density = density, -_derivative(course, density)
        pressures[:, one.limit] += density
        limit = equations.limits[one.limit]
        if one.kind == WITHIN and (limit.side or equations.paths[limit.path].order):
            unplanned[:, one.limit] += np.abs(density)

    values, jacobians = course.linearised
    weights = np.zeros(values.shape)
    weights[:, : equations.cost_row] = costates
    integrals = [totals[name] for name in equations.stage.integrands]
    weights[:, equations.cost_row : equations.first_path_row] = 1.0, *integrals
    hamiltonian = (weights * values)[:, : equations.first_path_row].sum(axis=1)
    for limit, pressure in zip(equations.limits, pressures.T, strict=True):
        weights[:, equations.first_path_row + limit.path] += pressure
    own = equations.control_columns
    slopes = np.einsum("po,poc->pc", weights, jacobians[:, :, own])
    curvatures = equations.everything.curvatures(course.arguments, weights)[:, own]
    return Evidence(
        costates,
        hamiltonian,
        pressures,
        prices,
        remaining,
        unplanned,
        _pulls(course, multipliers, remaining),
        slopes,
        curvatures,
    )


def _pulls(course: Course, multipliers: Multipliers, remaining: Floats) -> Floats:
    """An entry's multiplier pays for the whole arc. What is left is the costates' jump there."""
    limits = course.equations.limits
    pulls = np.zeros((len(course.plan.mesh), len(limits)))
    for one, values in multipliers.limits:
        if one.kind == ENTRY and not one.level:
            ahead = Piecewise(course.layout.points, remaining).within(*one.sites)[:, one.limit]
            pulls[one.sites.intervals, one.limit] = np.maximum(
                limits[one.limit].side * (ahead - values), 0
            )
    return pulls


def _nearest(course: Course, sites: Sites) -> Floats:
    """For each site, the collocation point of its interval that is closest."""
    rows = course.layout.points.interval_nodes[sites.intervals]
    closest = np.abs(course.layout.sites.places[rows] - sites.places[:, None]).argmin(axis=1)
    return rows[np.arange(len(rows)), closest]


def _derivative(course: Course, values: Floats) -> Floats:
    layout = course.layout
    series = Piecewise(layout.points, values[:, None]).series()[..., 0]
    rates = legendre.legder(series, axis=1) * (2 / np.diff(course.plan.breaks))[:, None]
    own = rates[layout.sites.intervals].T
    return np.asarray(legendre.legval(layout.sites.places, own, tensor=False), dtype=float)
