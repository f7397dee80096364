"""The natural size of each unknown and state, by dimensional analysis of the equations.

Terms that are added are about equally large, the argument of exp or sin is about 1, a derivative
is about its state over a time scale, and an observed expression is about as large as its data. In
logarithms these statements are linear, and least squares reconciles them. The result follows the
units: in β·S·I with a billion people, β comes out near 1e-9 whatever was guessed.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.model.expression import TIME, Expression, fold, total
from colloc.model.operations import COMPARISONS
from colloc.objective.misfit import Misfit
from colloc.objective.parameters import Parameters
from colloc.objective.priors import LINEAR
from colloc.optimize.transform import Transform

# How firmly each kind of statement is held.
_DATA, _EQUATION, _INITIAL, _GUESS = 3.0, 1.0, 0.3, 0.02
_REWEIGHTINGS, _FAR_OFF = 8, 1.5
# Below this share of its slowest natural size, an unknown has all but left the model.
_FAINT = 0.03
_ALIKE = {"+", "-", "min", "max", *COMPARISONS}

# A size's logarithm, as coefficients of those of [unknowns, states, time scale, e]. None is zero.
_Form = Floats | None


class Sizes:
    """The sizes that the equations and the data suggest.

    Attributes:
        states: For each experiment, the size of each state.
        small, large: Those of the unknowns, if the dynamics are as slow as the data are long or as
            fast as they are dense. `typical` lies between them.
        is_position: The initial states that may have either sign. Factors mean nothing to them.
        near_zero: The size below which an unknown counts as near zero. No noise level does.
        least_units: The least change of each unknown that counts as large.
        transform: The coordinates of every descent.
    """

    def __init__(self, parameters: Parameters, misfits: Sequence[Misfit], is_noise: Mask) -> None:
        lower, upper, guess = parameters.lower, parameters.upper, parameters.guess
        # Experiments that use an unknown agree on the geometric mean of their sizes for it.
        sums, counts, self.states = np.zeros((2, len(guess))), np.zeros(len(guess)), []
        for misfit in misfits:
            unknowns, states = _natural_sizes(misfit)
            used = np.full(len(misfit.system.unknowns), 1e-9)
            used[misfit.in_means] = 1.0
            sums[:, misfit.experiment.columns] += used * np.log(unknowns)
            counts[misfit.experiment.columns] += used
            self.states.append(states)
        ends = np.exp(sums / np.maximum(counts, 1e-300))
        ends = np.minimum(ends, np.where(upper > lower, upper - lower, np.inf))
        self.small, self.large = np.sort(ends, axis=0)
        self.typical = np.sqrt(self.small * self.large)
        self.near_zero = np.where(is_noise, 1e-12 * np.abs(guess) + 1e-300, self.typical)

        knees, self.is_position = _FAINT * self.small, np.full(len(guess), False)
        for misfit, states in zip(misfits, self.states, strict=True):
            system, columns = misfit.system, misfit.experiment.columns
            for state, own in system.estimated_starts.items():
                if lower[index := columns[own]] < 0 < upper[index]:
                    self.is_position[index] = True
                    self.typical[index] = knees[index] = states[state]
            knees[columns[system.switch_days]] = system.end / 4
        self.least_units = np.where(
            is_noise, 0.0, np.where(self.is_position, self.typical, self.small)
        )
        # An unknown on a logarithmic scale moves by factors all the way down to its bound.
        by_factors = is_noise | np.array(
            [one.scale != LINEAR for one in parameters.starts] or False
        )
        self.transform = Transform(lower, upper, np.where(by_factors & (lower > 0), lower, knees))


def _natural_sizes(misfit: Misfit) -> tuple[Floats, Floats]:
    """Those of its unknowns, for slow and for fast dynamics, and those of its states."""
    system = misfit.system
    # The first knot of a schedule stands for all.
    first_knots = {knot: one.names[0] for one in system.inputs.values() for knot in one.names[1:]}
    leaders = [name for name in system.unknowns if name not in first_knots]
    analysis = _Analysis([*leaders, *system.states, TIME])
    form_of, constant = analysis.form_of, analysis.constant
    form_of |= {knot: form_of[first] for knot, first in first_knots.items()}
    for name, schedule in system.inputs.items():
        if schedule.known is not None:
            form_of[name] = constant(np.abs(schedule.known).max() or 1)
        else:
            form_of[name] = form_of[schedule.names[0]]

    for state, rate in zip(system.states, analysis.forms(system.rates), strict=True):
        analysis.alike(rate, form_of[state] - form_of[TIME], _EQUATION)
    for term in misfit.terms:
        form_of |= {name: form_of[state] for name, (state, _) in term.elsewhen.items()}
        data = np.abs(term.series.observed)
        # Incidence is read from a running total, which grows to the sum of the data.
        analysis.alike(
            analysis.forms([term.mean])[0],
            constant(data.sum() if term.elsewhen else data.max()),
            _DATA,
        )
    for state, start, value in zip(
        system.states, system.initial, system.start(system.guess), strict=True
    ):
        analysis.alike(
            form_of[state], constant(value or 1), _GUESS if start.names or not value else _INITIAL
        )
    for population in system.sums:
        whole = total(system.initial[system.states.index(state)] for state in population.states)
        for state in population.states if not whole.names else ():
            analysis.alike(form_of[state], constant(whole.evaluate({}) / 3), _INITIAL)
    for name, guess in zip(system.unknowns, system.guess, strict=True):
        if name not in first_knots:
            analysis.alike(form_of[name], constant(guess or 1), _GUESS)

    gaps = np.diff(np.union1d([0.0], misfit.times if misfit.times[-1] else system.end))
    found = analysis.solve([system.end, np.sort(gaps)[len(gaps) // 10]])
    places = {name: index for index, name in enumerate(leaders)}
    columns = [places[first_knots.get(name, name)] for name in system.unknowns]
    slow, fast = found[:, [*columns, *range(len(leaders), found.shape[1])]]
    count = len(system.unknowns)
    states = np.sqrt(slow[count:] * fast[count:])
    # An initial state that is guessed to be zero is as large as its state.
    for column, index in system.estimated_starts.items():
        if system.guess[index] == 0:
            slow[index] = fast[index] = states[column]
    slow[system.switch_days] = fast[system.switch_days] = system.end
    return np.array([slow[:count], fast[:count]]), states


def _least_squares(matrix: Floats, sides: Floats) -> Floats:
    """By the normal equations: every size has a guess, so they are well conditioned."""
    normal = matrix.T @ matrix + 1e-12 * np.eye(matrix.shape[1])
    return np.asarray(np.linalg.solve(normal, matrix.T @ sides), dtype=float)


class _Analysis:
    def __init__(self, names: list[str]) -> None:
        *units, self._e = np.eye(len(names) + 1)
        self.form_of: dict[str, Any] = dict(zip(names, units, strict=True))
        self._equations: list[Floats] = []

    def constant(self, value: float) -> _Form:
        return np.log(abs(value)) * self._e if 0 < abs(value) < np.inf else None

    def alike(self, first: _Form, second: _Form, weight: float) -> None:
        if first is not None and second is not None:
            self._equations.append(weight * (first - second))

    def forms(self, expressions: list[Expression]) -> list[_Form]:
        return fold(expressions, self._step)

    def solve(self, time_scales: list[float]) -> Floats:
        """The sizes for each time scale, a row each."""
        equations = np.array(self._equations)
        known = np.array([np.log(time_scales), np.ones(len(time_scales))])
        matrix, sides = equations[:, :-2], -equations[:, -2:] @ known
        logarithms = _least_squares(matrix, sides)
        # Some statements are plain wrong: a small outbreak hardly changes the susceptibles.
        for _ in range(_REWEIGHTINGS):
            misses = np.abs(matrix @ logarithms - sides).min(axis=1, keepdims=True)
            if misses.max() < _FAR_OFF:
                break
            weights = 1 / np.sqrt(1 + misses**2)
            logarithms = _least_squares(weights * matrix, weights * sides)
        return np.exp(np.clip(logarithms.T, -200, 200))

    def _step(self, node: Expression, forms: list[_Form]) -> _Form:
        if not node.operands:
            return self.form_of[node.value] if node.op == "name" else self.constant(node.value)
        if node.op in _ALIKE or node.op == "where":
            self.alike(forms[-2], forms[-1], _EQUATION)
            present = [form for form in forms[-2:] if form is not None]
            return (present[0] + present[-1]) / 2 if present else None
        first, last, one = forms[0], forms[-1], 0 * self._e
        if first is None or node.op in ("negate", "abs"):
            return first if node.op in ("*", "/", "^", "negate", "abs") else one
        match node.op:
            case "*" | "/":
                return None if last is None else first + (last if node.op == "*" else -last)
            case "sqrt":
                return first / 2
            case "^" if not node.operands[1].names:
                return float(np.nan_to_num(node.operands[1].evaluate({}))) * first
            case "^":
                self.alike(last, one, _EQUATION)
                return first
        self.alike(first, one, _INITIAL if node.op.startswith("log") else _EQUATION)
        return one
