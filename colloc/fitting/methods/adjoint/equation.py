"""The adjoint equation ψ' = -(∂f/∂x)ᵀψ, solved backward from ψ = 0, with a jump at each datum.

It is linear once x(t) is known. So one forward integration gives x at the nodes of every step,
and all steps of the Radau IIA method are then solved at once, where a general integrator would
start afresh at each jump and need x between its own steps. Rough steps are split.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander

from colloc.arrays import Floats
from colloc.errors import SolveError
from colloc.model.switches import distinct_breaks, inside
from colloc.model.system import System
from colloc.ode.partials import Partials
from colloc.spectral.barycentric import barycentric_weights, differentiation_matrix
from colloc.spectral.grids import grid, stretch

_STAGES = 7
# This bounds the last Legendre coefficients in a step. Where it is smooth, the error is far less.
_TOLERANCE = 1e-6
_FEWEST_STEPS, _MOST_STEPS_ADDED, _MOST_ROUNDS = 16, 20_000, 30
_MOST_ENTRIES_AT_ONCE = 4_000_000

_RADAU = grid("lgr", _STAGES)
_SUPPORT = np.append(_RADAU.nodes, 1.0)
_D = differentiation_matrix(_SUPPORT, barycentric_weights(_SUPPORT))[:-1]
_WEIGHTS = np.append(_RADAU.weights, 0.0)
_TAIL = np.linalg.inv(legvander(_SUPPORT, _STAGES))[-2:]


class AdjointEquation:
    """Carries the derivatives of an objective in the states back to the unknowns."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._rates = Partials(system, system.rates, system.state_index)
        self._initial = Partials(system, system.initial)
        self._columns = [system.state_index[name] for name in self._rates.states]

    def gradient(
        self, theta: Floats, path: Callable[[Floats], Floats], times: Floats, slopes: Floats
    ) -> Floats:
        """-∫ψᵀ(∂f/∂θ)dt - ψ(0)ᵀ(∂x₀/∂θ), where `slopes` has a row ∂J/∂x for each of `times`.

        `path` gives the states at ascending times.
        """
        system, gradient = self._system, np.zeros(len(theta))
        psi = -slopes[times == 0].sum(axis=0)
        if times[-1] > 0:
            gradient, carried = self._refined(theta, path, times[times > 0], slopes[times > 0])
            psi = psi + carried
        starts = self._initial(system.scope(theta), np.zeros(1))[1][0]
        moved = starts.any(axis=1)
        gradient[self._initial.columns] -= psi[moved] @ starts[moved]
        return gradient

    def _refined(
        self, theta: Floats, path: Callable[[Floats], Floats], times: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """The integral, and ψ just after t = 0."""
        end = times[-1]
        inner = distinct_breaks(np.r_[times, self._system.breaks], end)
        breaks = np.r_[0, inner, end]
        breaks = _split(breaks, np.ceil(np.diff(breaks) * _FEWEST_STEPS / end))
        most = len(breaks) + _MOST_STEPS_ADDED
        for _ in range(_MOST_ROUNDS):
            jumps = np.zeros((len(breaks) - 1, slopes.shape[1]))
            np.add.at(jumps, np.searchsorted((breaks[1:-1] + breaks[2:]) / 2, times), slopes)
            gradient, psi, roughness = self._sweep(theta, path, breaks, jumps)
            if not np.isfinite(roughness).all():
                raise SolveError("The equations have no finite derivative along the trajectory.")
            if roughness.max() <= 1:
                return gradient, psi
            parts = np.clip(np.ceil(1.2 * roughness ** (1 / (_STAGES - 1))), 2, 6)
            breaks = _split(breaks, np.where(roughness > 1, parts, 1))
            if len(breaks) > most:
                break
        raise SolveError(f"The adjoint equation was not resolved in {len(breaks) - 1} steps.")

    @np.errstate(all="ignore")
    def _sweep(
        self, theta: Floats, path: Callable[[Floats], Floats], breaks: Floats, jumps: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The same on given steps, and each step's error over the tolerance."""
        system, size = self._system, jumps.shape[1]
        left, right = breaks[:-1, None], breaks[1:, None]
        nodes, halves = np.clip(stretch(_SUPPORT, left, right), left, right), (right - left) / 2
        own_side = inside(nodes, left, right).ravel()
        scope = system.scope(theta, own_side, path(nodes.ravel()))
        in_states, in_parameters = self._rates(scope, own_side)
        in_parameters = in_parameters.reshape(*nodes.shape, *in_parameters.shape[1:])
        # Each node's (∂f/∂x)ᵀ, for a step of length 2.
        matrices = np.zeros((*nodes.shape, size, size))
        matrices.reshape(-1, size, size)[:, self._columns] = in_states.transpose(0, 2, 1)
        matrices *= halves[..., None, None]

        psi = _backward(matrices, jumps)
        integrand = -halves[..., None] * _times(psi, in_parameters)
        gradient = np.zeros(len(theta))
        gradient[self._rates.columns] = (_WEIGHTS @ integrand).sum(axis=0)

        sizes = np.abs(psi).max(axis=1)
        sizes += 1e-4 * np.maximum.accumulate(sizes[::-1])[::-1] + 1e-9 * sizes.max(axis=0)
        # What rounding leaves of terms that cancel is no error to refine away.
        sizes += 1e-6 * (np.abs(matrices) @ np.abs(psi)[..., None])[..., 0].max(axis=1)
        # A stiff component forgets an error in its slope.
        damping = 1 + np.abs(np.diagonal(matrices, axis1=2, axis2=3)).min(axis=1)
        of_psi = _tails((matrices @ psi[..., None])[..., 0]) / (damping * sizes + 1e-300)
        gross = halves * _times(np.abs(psi), np.abs(in_parameters)).mean(axis=1)
        of_integral = _tails(integrand) / (gross.sum(axis=0) + 1e-300)
        roughness = np.hstack([of_psi, of_integral]).max(axis=1) / _TOLERANCE
        return gradient, psi[0, 0], roughness


def _backward(matrices: Floats, jumps: Floats) -> Floats:
    """ψ at each step's nodes. `jumps` are subtracted from it at the ends of the steps."""
    steps, size = jumps.shape
    psi, current = np.empty((steps, _STAGES + 1, size)), np.zeros(size)
    identity, stages = np.eye(size), np.arange(_STAGES)
    derivative, from_end = np.kron(_D[:, :-1], identity), -np.kron(_D[:, -1:], identity)
    batch = max(1, _MOST_ENTRIES_AT_ONCE // derivative.size)
    for last in range(steps, 0, -batch):
        own = slice(max(last - batch, 0), last)
        systems = np.tile(derivative, (last - own.start, 1, 1))
        diagonal = systems.reshape(-1, _STAGES, size, _STAGES, size)
        diagonal[:, stages, :, stages] += matrices[own, :-1].swapaxes(0, 1)
        try:
            carriers = np.linalg.solve(systems, from_end[None]).reshape(-1, _STAGES, size, size)
        except np.linalg.LinAlgError:
            return np.full_like(psi, np.nan)
        for step in range(last - 1, own.start - 1, -1):
            psi[step, -1] = current = current - jumps[step]
            current = carriers[step - own.start, 0] @ current
        psi[own, :-1] = (carriers @ psi[own, -1:, :, None])[..., 0]
    return psi


def _times(rows: Floats, matrices: Floats) -> Floats:
    product: Floats = (rows[..., None, :] @ matrices)[..., 0, :]
    return product


def _tails(values: Floats) -> Floats:
    tails: Floats = np.abs(_TAIL @ values).max(axis=1)
    return tails


def _split(breaks: Floats, parts: Floats) -> Floats:
    """Each interval in this many equal parts."""
    places = np.r_[0, np.cumsum(parts)]
    return np.interp(np.arange(places[-1] + 1), places, breaks)
