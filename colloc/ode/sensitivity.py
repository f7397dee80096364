"""The derivatives of the states in θ, from the linear collocation equations.

Along a trajectory x(t), S = dx/dθ obeys S' = (∂f/∂x) S + ∂f/∂θ. Only x is integrated step by step.
The equation for S is linear, so on each interval of a mesh the Radau IIA method makes it one linear
system, whose one factorisation serves every unknown. So the cost grows slowly with their number,
and not with stiffness. The mesh follows the highest Legendre coefficient of S on each interval.

Where a switch happens at a time τ(θ), S jumps by (f⁻ − f⁺) dτ/dθ.

Hairer and Wanner, Solving Ordinary Differential Equations II (1996), section IV.5, has the method.
Galán, Feehery and Barton, Appl. Numer. Math. 31 (1999), derive the jump.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.linalg.lapack import dgesv

from colloc.arrays import Floats, Indices, Mask
from colloc.model.switches import SAME_TIME, inside
from colloc.ode.accuracy import USUAL_DEPTH
from colloc.ode.integrator import Path
from colloc.ode.lsoda import IntegrationError
from colloc.ode.segments import Jacobian
from colloc.spectral.barycentric import (
    barycentric_weights,
    differentiation_matrix,
    interpolation_matrix,
)
from colloc.spectral.grids import grid

POINTS = 5
_SUPPORT = np.append(-1.0, grid("lgr-right", POINTS).nodes)
_WEIGHTS = barycentric_weights(_SUPPORT)
_D = differentiation_matrix(_SUPPORT, _WEIGHTS)[1:]
_FROM_FIRST = -_D[:, :1]
_TOP_COEFFICIENT = np.linalg.inv(legvander(_SUPPORT, POINTS))[-1]
# A mesh that misses its target by less than this factor serves once more, and is then refined.
_LEEWAY = 4.0
_MOST_ROUNDS, _MOST_PIECES, _MOST_ADDED = 12, 6, 5000
_MOST_ENTRIES_AT_ONCE = 500_000
# The rates are compared this far on either side of a switch, as a share of the horizon.
_BESIDE_SWITCH = 1e-9


class Sensitivity:
    """One integration from t = 0, with the means to differentiate it.

    Attributes:
        states: A row for each of the times.
        breaks: The breaks of a mesh that suits a nearby θ, once the derivatives are known.
        scales: Those that suit a nearby θ.
    """

    def __init__(self, path: Path, times: Floats, breaks: Floats | None) -> None:
        self._path, self._times, self._segments = path, times, path.integrator.segments
        self._ends = self._segments.ends(path.theta[None], 0.0, times[-1])
        self.breaks, self.scales = breaks, path.scales
        self._nodes: Floats | None = None
        self.states = path(times) if breaks is None else self._sample(breaks)
        if breaks is None and path.accuracy.is_exact:
            scales = path.scales.fitted_to(np.vstack([path.origin[1], self.states]))
            self._path = path.with_scales(scales)
            self.states = self._sample(path.breaks)

    @np.errstate(all="ignore")
    def derivatives(self, first: Floats, units: Floats, rows: Indices) -> tuple[Indices, Floats]:
        """The columns of θ that move the states, and dx/dθ by time, state in `rows` and column.

        `first` is dx/dθ at t = 0, and `units` has a large change of each unknown.
        """
        system = self._segments.system
        columns = np.union1d(np.flatnonzero(first.any(axis=0)), self._segments.columns)
        if not (len(columns) and self._times[-1]):
            return columns, np.tile(first[rows][:, columns], (len(self._times), 1, 1))
        if self._nodes is None:
            self._sample(self._path.breaks)
        target, most = self._path.accuracy.resolution, len(self._mesh) + _MOST_ADDED
        for _ in range(_MOST_ROUNDS):
            found, errors = self._solve(first[:, columns], columns, units[columns], rows)
            if not np.isfinite(errors).all():
                raise IntegrationError("the equations have no finite derivative")
            kinks = self._kinks(target)
            self.breaks = np.union1d(_adapted(self._mesh, errors / target), kinks)
            if (errors.max() <= _LEEWAY * target and not len(kinks)) or len(self.breaks) > most:
                break
            self._sample(self.breaks)
        # A kink that a state moves is resolved only slowly, and harms only its own interval.
        if errors.max() > _LEEWAY * target and all(one.is_fixed for one in system.switches):
            raise IntegrationError("no mesh resolves the derivatives")
        found[self._times == 0] = first[rows][:, columns]
        return columns, found

    def _sample(self, breaks: Floats) -> Floats:
        """Integrate to the nodes of the mesh with these breaks. Returns the states at the times."""
        ends = np.array(self._ends)
        breaks = breaks[(breaks > 0) & (breaks < ends[-1])]
        after = np.searchsorted(ends, breaks)
        room = np.minimum(ends[after] - breaks, breaks - ends[after - 1])
        self._mesh = mesh = np.union1d(breaks[room > 1e3 * SAME_TIME * breaks], ends)
        left, right = mesh[:-1, None], mesh[1:, None]
        self._node_times = np.minimum(left + (right - left) * (_SUPPORT[1:] + 1) / 2, right)
        both = np.concatenate([self._times, self._node_times.ravel()])
        order = np.argsort(both, kind="stable")
        states = np.empty((len(both), len(self._path.origin[1])))
        states[order] = self._path(both[order])
        self._nodes = states[len(self._times) :]
        if self._path.accuracy.is_exact:
            self.scales = self.scales.fitted_to(np.vstack([self._path.origin[1], self._nodes]))
        return states[: len(self._times)]

    def _solve(
        self, first: Floats, columns: Indices, units: Floats, rows: Indices
    ) -> tuple[Floats, Floats]:
        """The derivatives at the times, and the highest coefficient on each interval."""
        assert self._nodes is not None
        mesh, theta, size = self._mesh, self._path.theta, len(first)
        count, left, right = len(mesh) - 1, mesh[:-1, None], mesh[1:, None]
        segment = np.searchsorted(self._ends, mesh[:-1], side="right") - 1
        local = np.abs(self._nodes).reshape(count, POINTS, size).max(axis=1)
        sizes = np.maximum(local, USUAL_DEPTH * np.maximum.accumulate(local))
        sizes = np.maximum(sizes, self.scales.small)
        # Each state is measured by its peak and each unknown by its unit, which helps the pivots.
        peaks = sizes.max(axis=0)
        scaling = units / peaks[:, None]

        members = np.zeros((len(columns) + 1, len(theta)))
        members[0], members[np.arange(1, len(members)), columns] = theta, units
        constants = self._segments.constants(np.vstack([members, 0 * theta]), self._ends)
        causes = constants[:, 1:-1] - constants[:, -1:]
        jacobian = self._segments.jacobian
        entries = jacobian.at_points(
            inside(self._node_times, left, right).reshape(-1, 1),
            self._nodes,
            constants[segment.repeat(POINTS), 0],
        ).reshape(count, POINTS, -1)
        split = jacobian.in_states
        entries *= (right - left)[:, None] / 2 / peaks[jacobian.rows]
        entries[..., :split] *= peaks[jacobian.columns[:split]]

        jumps = {k: jump[:, columns] * scaling for k, jump in self._jumps().items()}
        intervals = np.searchsorted(mesh[1:-1], self._times)
        weights = interpolation_matrix(
            _SUPPORT, _WEIGHTS, 2 * (self._times - mesh[intervals]) / np.diff(mesh)[intervals] - 1
        )
        found, errors = np.empty((len(weights), len(rows), len(columns))), np.empty(count)
        batch = max(_MOST_ENTRIES_AT_ONCE // (POINTS * size * (POINTS * size + len(columns))), 1)
        current = first * scaling
        for begin in range(0, count, batch):
            own = slice(begin, begin + batch)
            matrices, sides = _linear_systems(entries[own], jacobian, causes[segment[own]], size)
            values = np.empty((len(sides), POINTS + 1, size, len(columns)))
            for index, (matrix, side, out) in enumerate(zip(matrices, sides, values, strict=True)):
                if begin + index in jumps:
                    current = current + jumps[begin + index]
                out[0] = current
                side += (current.T[:, None] * _FROM_FIRST).reshape(side.shape)
                *_, solved, is_singular = dgesv(matrix.T, side.T, 1, 1)
                out[1:] = np.nan if is_singular else solved.reshape(POINTS, size, -1)
                current = out[-1]
            tops = np.abs(_TOP_COEFFICIENT @ values.reshape(len(values), POINTS + 1, -1))
            tops = tops.reshape(len(values), size, -1).max(axis=2)
            errors[own] = (tops / (sizes[own] / peaks + np.abs(values[:, -1]).max(axis=2))).max(
                axis=1
            )
            asked = slice(*np.searchsorted(intervals, [begin, begin + batch]))
            chosen = values[:, :, rows].reshape(len(values), POINTS + 1, -1)[
                intervals[asked] - begin
            ]
            found[asked] = (weights[asked, None] @ chosen).reshape(found[asked].shape)
        found /= scaling[rows]
        return found, errors

    def _kinks(self, target: float) -> Floats:
        """Where a state moves a kink that is further from any break than this share of the horizon.

        The Jacobian jumps there, and no coefficient shows that before an interval's first node.
        """
        system, times, found = self._segments.system, self._node_times.ravel(), [np.empty(0)]
        scope = system.scope(self._path.theta, times, self._nodes)
        for switch in system.switches:
            if switch.is_kink and not switch.is_fixed:
                level = np.broadcast_to(switch.level.evaluate(scope), times.shape)
                # A state that has died out changes its sign with the integrator's errors.
                is_clear = np.abs(np.diff(level)) > target * np.abs(level).max()
                at = np.flatnonzero((level[:-1] * level[1:] < 0) & is_clear)
                found.append(times[at] - level[at] * np.diff(times)[at] / np.diff(level)[at])
        kinks = np.concatenate(found)
        return kinks[np.abs(kinks[:, None] - self._mesh).min(axis=1) > target * self._mesh[-1]]

    def _jumps(self) -> dict[int, Floats]:
        """The jump of dx/dθ at the start of each interval that begins at a moving switch."""
        assert self._nodes is not None
        system, theta = self._segments.system, self._path.theta
        timed, jumps = system.timed_switches, dict[int, Floats]()
        if not timed.times:
            return jumps
        scope = system.scope(theta)
        moments = {name: float(time.evaluate(scope)) for name, time in timed.times.items()}
        slopes = self._segments.switch_times(scope, np.zeros(1))[1][0]
        for (name, moment), slope in zip(moments.items(), slopes, strict=True):
            if not 0 <= moment < self._times[-1]:
                continue
            index = int(np.searchsorted(self._mesh, moment))
            states = self._nodes[index * POINTS - 1] if index else self._path.origin[1]
            sides = system.scope(theta, moment, states)
            sides.update(moments | {name: moment + _BESIDE_SWITCH * system.end * np.array([1, -1])})
            rates = np.array([np.broadcast_to(rate.evaluate(sides), 2) for rate in timed.rates])
            jump = jumps.setdefault(index, np.zeros((len(states), len(theta))))
            jump[:, self._segments.switch_times.columns] += np.outer(
                rates[:, 0] - rates[:, 1], slope
            )
        return jumps


def _linear_systems(
    entries: Floats, jacobian: Jacobian, causes: Floats, size: int
) -> tuple[Floats, Floats]:
    """For each interval, the matrix of the equations for S at its nodes, and what θ forces there.

    Both are transposed, as LAPACK stores them. `entries` are those of the Jacobian, by interval and
    node, for an interval of length 2. `causes` are the derivatives of the constants in θ.
    """
    count, split, offsets = len(entries), jacobian.in_states, size * np.arange(POINTS)[:, None]
    rows, columns = offsets + jacobian.rows, jacobian.columns
    matrices = np.empty((count, POINTS * size, POINTS * size))
    matrices[:] = _derivative(size)
    matrices[:, offsets + columns[:split], rows[:, :split]] -= entries[..., :split]
    in_constants = np.zeros((count, causes.shape[2], POINTS * size))
    in_constants[:, columns[split:] - size, rows[:, split:]] = entries[..., split:]
    return matrices, causes @ in_constants


@lru_cache(maxsize=4)
def _derivative(size: int) -> Floats:
    return np.asarray(np.kron(_D[:, 1:].T, np.eye(size)), dtype=float)


def _adapted(mesh: Floats, excess: Floats) -> Floats:
    """The breaks with each interval whose error is in excess split, and easy neighbours joined."""
    shortening = excess ** (1 / POINTS)
    easy: Mask = np.maximum(shortening[:-1], shortening[1:]) < 0.4
    easy[1::2] = False
    pieces = np.where(shortening > 1, np.minimum(np.ceil(1.15 * shortening), _MOST_PIECES), 1)
    places = np.append(0, np.cumsum(pieces))
    wanted = np.delete(np.arange(places[-1] + 1), places[1:-1][easy].astype(np.intp))
    return np.interp(wanted, places, mesh)
