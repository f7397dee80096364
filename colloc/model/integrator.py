"""Step-by-step integration by LSODA, which moves between stiff and non-stiff methods itself.

Where there are many breaks or many derivatives to take, an explicit method is tried first.
"""

import warnings
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING

import casadi as ca
import numpy as np
from scipy.integrate import ODEintWarning, odeint

from colloc.arrays import Floats, Indices
from colloc.errors import SolveError
from colloc.interrupts import raise_if_interrupted
from colloc.model.explicit import Explicit, Steps
from colloc.model.expression import TIME, names_in, substitute, symbol
from colloc.model.schedule import LINEAR
from colloc.model.switches import SAME_TIME
from colloc.model.symbolic import Buffered, to_symbolic

if TYPE_CHECKING:
    from colloc.model.system import System

# A step may not be so long that it strides over a pulse in a rate that depends on time.
_FEWEST_STEPS_IN_TIME = 100
_WORTH_EXPANDING = 1500
# From this many on, the explicit method repays the cost of building it.
_MANY_BREAKS, _MANY_MEMBERS = 12, 10
_MIDDLE = "<middle>"


class _OutOfEffortError(Exception):
    """The integration went on too long, or too far."""


class Integrator:
    """Integrates a system for one θ, or for several in lockstep.

    Members in lockstep share their steps, so their differences hold no noise from step control
    and serve as derivatives.
    """

    def __init__(self, system: "System") -> None:
        self._system, used = system, names_in(system.rates)
        self._plain = np.array(
            [i for i, name in enumerate(system.unknowns) if name in used], np.intp
        )
        self._inputs = [name for name in system.inputs if name in used]
        # Between two breaks an input is a line, given by its middle and its slope.
        since = symbol(TIME) - symbol(_MIDDLE)
        linear = [name for name in self._inputs if system.inputs[name].varies == LINEAR]
        lines = {name: symbol(name) + symbol(f"{name}'") * since for name in linear}
        self._linear = linear
        constants = [system.unknowns[index] for index in self._plain]
        if self._inputs:
            constants += [*self._inputs, *(f"{name}'" for name in linear), _MIDDLE]
        expressions = substitute(system.rates, lines) if lines else system.rates
        rates, arguments = to_symbolic(expressions, [TIME], system.states, constants)
        self._function = ca.Function("rates", arguments, [rates])
        self._readings = lru_cache(maxsize=2)(self._read_inputs)
        self._stacks: dict[int, Buffered] = {}
        self._uses_time, self._band = TIME in used, system.widest_block - 1

    def __call__(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
        ceiling: float = np.inf,
        origin: tuple[float, Floats] | None = None,
    ) -> Floats:
        """The states at ascending `times`: a row a time, and one such table for each row of θ.

        Everything is NaN if the integration fails, needs more than `effort` evaluations, or takes
        a state beyond `ceiling`.
        Errors are relative, or absolute for states below `floor`. `origin` is a time and the
        states there, to start from instead of the initial ones.
        """
        raise_if_interrupted()
        if theta.ndim == 1:
            steps = self._across_breaks(theta, times[-1], tolerance, floor, origin)
            if steps and np.abs(steps.states).max() < ceiling:
                return steps.at(times)
        members = np.atleast_2d(theta)
        first, start = origin or (0.0, self._system.start(members))
        size, band = start.shape[-1], self._band
        band_of = band if len(members) > 1 or band < size - 1 else None
        absolute = np.concatenate([tolerance * floor] * len(members))
        ends = self._ends(members, first, times[-1])
        rates = self._rates(len(members), effort, ceiling)
        states = np.empty((len(times), start.size))
        done, current = 0, start.ravel()
        try:
            with warnings.catch_warnings(action="error", category=ODEintWarning):
                for (left, right), constants in zip(
                    pairwise(ends), self._constants(members, ends), strict=True
                ):
                    upto = int(np.searchsorted(times, right, side="right"))
                    outputs = np.concatenate([[left], times[done:upto], [right]])
                    # LSODA refuses a first output that is within rounding of its start.
                    outputs[outputs <= left + SAME_TIME * max(left, SAME_TIME * right)] = left
                    segment = odeint(
                        rates(left, right, constants),
                        current,
                        outputs,
                        rtol=tolerance,
                        atol=absolute,
                        tcrit=outputs[-1:],
                        hmax=self._longest_step(right),
                        mxstep=effort,
                        ml=band_of,
                        mu=band_of,
                    )
                    states[done:upto], current, done = segment[1:-1], segment[-1], upto
        except (ODEintWarning, _OutOfEffortError):
            states[:] = np.nan
        if not np.isfinite(states).all():
            states[:] = np.nan
        tables = states.reshape(len(times), len(members), size).transpose(1, 0, 2)
        return tables if theta.ndim > 1 else tables[0]

    def path(
        self, theta: Floats, tolerance: float, *, floor: Floats, effort: int
    ) -> Callable[[Floats], Floats]:
        """The states for one θ as a function of times up to the end, to be asked several times."""
        if steps := self._across_breaks(theta, self._system.end, tolerance, floor, None):
            return steps.at
        return partial(self, theta, tolerance=tolerance, floor=floor, effort=effort)

    def nearby(
        self,
        members: Floats,
        times: Floats,
        tolerance: float,
        *,
        floor: Floats,
        effort: int,
        ceiling: float = np.inf,
    ) -> Floats:
        """The same for members so near the first that the differences matter to first order."""
        system = self._system
        is_worth_it = len(members) >= _MANY_MEMBERS or len(system.breaks) >= _MANY_BREAKS
        # The derivatives of a step are a dense matrix, which a few members do not pay for.
        if is_worth_it and len(system.states) <= 4 * len(members):
            raise_if_interrupted()
            ends, starts = self._ends(members, 0.0, times[-1]), system.start(members)
            constants = self._constants(members, ends)
            steps = self._explicitly(starts[0], ends, constants, tolerance, floor)
            if steps and np.abs(steps.states).max() < ceiling:
                changes = (constants - constants[:, :1]).transpose(0, 2, 1)
                with np.errstate(all="ignore"):
                    moves = self._explicit.moves(
                        steps, constants[:, 0], changes, (starts - starts[0]).T, times
                    )
                if moves is not None:
                    return steps.at(times) + moves.transpose(2, 0, 1)
        return self(members, times, tolerance, floor=floor, effort=effort, ceiling=ceiling)

    def accurately(
        self,
        theta: Floats,
        times: Floats,
        tolerance: float = 1e-11,
        origin: tuple[float, Floats] | None = None,
    ) -> Floats:
        """The states for one θ, where nothing is known of their sizes. A failure raises."""
        sizes = np.abs(origin[1] if origin else self._system.start(theta))
        # A state that sinks far below its start may come back, so first try relative errors alone.
        for depth in (1e-25, 1e-6):
            floor = np.full(len(sizes), depth * min(sizes[sizes > 0], default=1.0))
            states = self(theta, times, tolerance, floor=floor, origin=origin, effort=1_000_000)
            if not np.isnan(states).any():
                return states
        raise SolveError(
            f"The integration failed before t = {times[-1]:g}. A state may grow without limit, "
            "leave the domain of the equations, or flip back and forth across a switch."
        )

    @cached_property
    def _explicit(self) -> Explicit:
        return Explicit(self._function)

    def _across_breaks(
        self,
        theta: Floats,
        last: float,
        tolerance: float,
        floor: Floats,
        origin: tuple[float, Floats] | None,
    ) -> Steps | None:
        if len(self._system.breaks) < _MANY_BREAKS:
            return None
        first, start = origin or (0.0, self._system.start(theta))
        ends = self._ends(theta[None], first, last)
        return self._explicitly(start, ends, self._constants(theta[None], ends), tolerance, floor)

    def _explicitly(
        self, start: Floats, ends: list[float], constants: Floats, tolerance: float, floor: Floats
    ) -> Steps | None:
        """The first member's steps. An error estimate of high order is blind to a moving switch."""
        if not all(switch.is_fixed for switch in self._system.switches):
            return None
        # No two stages of a step are further apart than a third of it.
        longest = 3 * self._longest_step(ends[-1]) or np.inf
        return self._explicit.integrate(start, ends, constants[:, 0], tolerance, floor, longest)

    def _longest_step(self, last: float) -> float:
        """0 stands for no limit."""
        return self._uses_time * max(last, self._system.end) / _FEWEST_STEPS_IN_TIME

    def _ends(self, members: Floats, first: float, last: float) -> list[float]:
        """The ends of the segments between breaks."""
        breaks = self._system.breaks
        if self._system.switch_days:
            breaks = np.union1d(breaks, members[:, self._system.switch_days])
        return [float(first), *breaks[(breaks > first) & (breaks < last)].tolist(), float(last)]

    def _constants(self, members: Floats, ends: list[float]) -> Floats:
        """The kernel's constants. Axes: segment between `ends`, member, constant."""
        plain = members[:, self._plain]
        if not self._inputs:
            return plain[None].repeat(len(ends) - 1, axis=0)
        readings = self._readings(tuple(ends))
        constants = np.empty((len(ends) - 1, len(members), plain.shape[1] + len(readings)))
        constants[..., : plain.shape[1]] = plain
        for column, (unknowns, weights) in enumerate(readings, plain.shape[1]):
            if unknowns is not None:
                weights = weights @ members.T[unknowns]
            constants[..., column] = weights[:, 0]
        return constants

    def _read_inputs(self, ends: tuple[float, ...]) -> list[tuple[Indices | None, Floats]]:
        """For each constant of the inputs, by segment: unknowns and their weights, or its value."""
        system, middles = self._system, (np.array(ends[:-1]) + ends[1:]) / 2
        schedules = [system.inputs[name] for name in self._inputs]
        readings: list[tuple[Indices | None, Floats]] = []
        for schedule in schedules + [system.inputs[name].slope for name in self._linear]:
            if schedule.names:
                knots, weights = schedule.weights(middles)
                unknowns = np.array([system.unknown_index[name] for name in schedule.names])
                readings.append((unknowns[knots], weights[:, None]))
            else:
                readings.append((None, schedule.at(middles)[:, None, None]))
        return [*readings, (None, middles[:, None, None])]

    def _rates(
        self, count: int, effort: int, ceiling: float
    ) -> Callable[..., Callable[[Floats, float], Floats]]:
        """Makes the stacked right-hand side for one segment between breaks."""
        if count not in self._stacks:
            mapped = self._function.map("stack", "serial", count, [0], []) if count > 1 else None
            # For a few small members, the map's own overhead outweighs their arithmetic.
            if mapped and count * self._function.n_instructions() < _WORTH_EXPANDING:
                mapped = mapped.expand()
            self._stacks[count] = Buffered(mapped or self._function)
        stack = self._stacks[count]
        (time, states, current), (derivatives,), run = stack.inputs, stack.outputs, stack.run
        uses_time, used = self._uses_time or bool(self._linear), 0

        def on_segment(
            left: float, right: float, constants: Floats
        ) -> Callable[[Floats, float], Floats]:
            current[:] = constants.ravel()
            earliest, latest = left * (1 + SAME_TIME), right * (1 - SAME_TIME)

            def rates(x: Floats, t: float) -> Floats:
                nonlocal used
                used += 1
                # Following a blow-up to the end is slow, and a look at every step would be too.
                if not used % 64 and (used > effort or not np.abs(x).max() < ceiling):
                    raise _OutOfEffortError
                if uses_time:
                    time[0] = earliest if t < earliest else latest if t > latest else t
                states[:] = x
                run()
                return derivatives

            return rates

        return on_segment
