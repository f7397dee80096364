"""The unknowns that need no descent: scales, offsets and noise levels, for given states.

Under normal noise the objective is quadratic in scales and offsets, and under lognormal noise in
the logarithm of a scale. So one Newton step finds them all. A noise level is then the root mean
square of its residuals. Doing this at every trial leaves a descent only the unknowns of the
dynamics to find.

Loos, Krause and Hasenauer, "Hierarchical optimization for the efficient parametrization of ODE
models", Bioinformatics 34 (2018).
"""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from colloc.arrays import Floats
from colloc.model.expression import Expression, fold
from colloc.objective.objective import Objective, States
from colloc.objective.point import Point
from colloc.objective.share import Share
from colloc.objective.terms import SeriesTerm
from colloc.optimize.transform import Transform

# How an expression depends on some names. A sum of the first two kinds is affine.
_CONSTANT, _PROPORTIONAL, _AFFINE, _NONLINEAR = range(4)
# How far each scan of a noise level reaches from the best so far, in logarithms.
_SCANS, _TRIALS = (14.0, 2.0, 0.3), 15


class ClosedForm:
    """Finds out once which unknowns of an objective have a closed form."""

    def __init__(self, objective: Objective) -> None:
        self._objective, count = objective, len(objective.parameters.names)
        uses, others = (
            defaultdict[int, list[tuple[int, str]]](list),
            {p.column for p in objective.priors},
        )
        places = iter(range(len(objective.terms)))
        for misfit in objective.misfits:
            system, columns = misfit.system, misfit.experiment.columns
            tied = [name for one in system.conditions for name in one.names] + list(system.inputs)
            others.update(columns[[*system.dynamic, *system.columns_of(tied)]].tolist())
            others.update(c for term in misfit.smoothing for c in columns[term.columns].tolist())
            for term, place in zip(misfit.terms, places, strict=False):
                for name in set(term.cost.names) & set(system.unknowns):
                    uses[int(columns[system.unknown_index[name]])].append((place, name))

        self._plain, self._by_factors = np.full((2, count), False)
        #: For each noise level, the places of its terms among all.
        self._levels: dict[int, list[int]] = {}
        taken: dict[int, set[str]] = defaultdict(set)
        for column, own in sorted(uses.items()):
            terms = [(objective.terms[place], name, taken[place]) for place, name in own]
            if column in others or not all(term.series.noise.is_normal for term, *_ in terms):
                continue
            if all(_is_level(term, name) for term, name, _ in terms):
                self._levels[column] = [place for place, _ in own]
            elif all(_is_linear(*one) for one in terms):
                kinds = {term.series.noise.is_logarithmic for term, *_ in terms}
                if len(kinds) == 1:
                    (self._by_factors if kinds.pop() else self._plain)[column] = True
                    for _, name, names in terms:
                        names.add(name)

    def improved(self, point: Point, bounds: Transform) -> Point:
        """The point with each such unknown at its best value within the bounds."""
        for solved in (self._with_scales, self._with_levels):
            if np.isfinite(point.value) and (theta := solved(point, bounds)) is not None:
                other = point.with_same_states(np.clip(theta, bounds.lower, bounds.upper))
                point = other if other.value < point.value else point
        return point

    def with_noise_fitted(self, theta: Floats, states: States, bounds: Transform) -> Floats:
        """θ with each unknown of the noise near its best, by a scan where it has no closed form."""
        objective = self._objective
        if self._levels:
            means, spreads = (
                objective.evaluate(part, theta, states) for part in ("mean", "spread")
            )
            theta = np.clip(self._best_levels(theta, means, spreads), bounds.lower, bounds.upper)
        for index in set(np.flatnonzero(objective.noise_only).tolist()) - set(self._levels):
            many = [np.broadcast_to(own, (_TRIALS, *own.shape)) for own in states]
            for reach in _SCANS:
                trials = np.tile(theta, (_TRIALS, 1))
                trials[:, index] = (theta[index] or 1) * np.exp(np.linspace(-reach, reach, _TRIALS))
                trials = np.clip(trials, bounds.lower, bounds.upper)
                if np.isfinite(values := objective.values(trials, many)).any():
                    theta = trials[values.argmin()]
        return theta

    def _with_scales(self, point: Point, bounds: Transform) -> Floats | None:
        theta, by_factors = point.x, self._by_factors & (point.x > 0)
        if not (chosen := self._plain | by_factors).any():
            return None
        if (model := point.model_with_fixed_states()) is None:
            return None
        # The step is taken in the value or in its logarithm, and not in the transform's coordinate.
        units = self._objective.transform.slopes(theta)
        ends = np.array([bounds.lower, bounds.upper])
        with np.errstate(all="ignore"):
            room = np.where(by_factors, np.log(np.maximum(ends, 0) / theta) * theta, ends - theta)
            least, most = np.where(chosen, room / units, 0.0)
            change = units * model.step(0.0, least, most)
            found = np.where(by_factors, theta * np.exp(change / theta), theta + change)
        return found if np.isfinite(found).all() else None

    def _with_levels(self, point: Point, _bounds: Transform) -> Floats | None:
        if not self._levels:
            return None
        _, means, spreads = zip(
            *(one for share in point.shares if isinstance(share, Share) for one in share.columns),
            strict=True,
        )
        return self._best_levels(point.x, means, spreads)

    def _best_levels(self, theta: Floats, means: States, spreads: States) -> Floats:
        theta = theta.copy()
        for column, places in self._levels.items():
            squares = count = 0.0
            for place in places:
                series = self._objective.terms[place].series
                with np.errstate(all="ignore"):
                    misses = series.noise.standardised(
                        series.observed, means[place], spreads[place]
                    )
                    squares += float(series.weights @ misses**2)
                count += float(series.weights.sum())
            if count and np.isfinite(squares):
                theta[column] *= np.sqrt(squares / count)
        return theta


def _is_level(term: SeriesTerm, name: str) -> bool:
    """Whether the spread is proportional to this unknown alone, and the mean is free of it."""
    alone = set(term.spread.names) & set(term.system.unknowns) == {name}
    return alone and name not in term.mean.names and _form(term.spread, [name]) == _PROPORTIONAL


def _is_linear(term: SeriesTerm, name: str, others: set[str]) -> bool:
    """Whether the residuals are linear in this unknown and the `others`, or in their logarithms."""
    if name in term.spread.names:
        return False
    if term.series.noise.is_logarithmic:
        return _form(term.mean, [name]) == _PROPORTIONAL
    return _form(term.mean, {name, *others}) != _NONLINEAR


def _form(expression: Expression, names: Collection[str]) -> int:
    def step(node: Expression, forms: list[int]) -> int:
        if not any(forms):
            return _PROPORTIONAL if node.op == "name" and node.value in names else _CONSTANT
        if node.op in ("+", "-"):
            return forms[0] if forms[0] == forms[1] else max(_AFFINE, *forms)
        is_scaled = (node.op == "*" and not all(forms)) or (node.op == "/" and not forms[1])
        return max(forms) if is_scaled or node.op == "negate" else _NONLINEAR

    return fold([expression], step)[0]
