"""`Share`: one experiment's share of the objective at a point, and the chain rule through it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.objective.misfit import Misfit, sum_of_squares
from colloc.objective.noise.base import ROUNDING
from colloc.objective.penalties import Penalties
from colloc.ode.linearisation import nudged


class Rows(NamedTuple):
    """A gradient in these `columns` of θ, and a matrix whose Gram matrix is the information.

    Its first rows are the derivatives of a share's `features`, times the `weights`.
    """

    columns: Indices
    gradient: Floats
    matrix: Floats
    weights: Floats


#: For some states: the columns of θ that move them, and dx/dθ by time, state and column.
Derivatives = Callable[[Indices], tuple[Indices, Floats]]


class Share:
    """The share of the objective itself. θ is the experiment's own.

    Attributes:
        scale: How much of `value` a perfect fit would gain.
        features: What is nearly linear in a step: the residuals of a sum of squares, or the model's
            values under a likelihood.
        columns: For each term: the cost, the mean and the spread of its rows, under a likelihood.
    """

    @np.errstate(all="ignore")
    def __init__(self, misfit: Misfit, theta: Floats, states: Floats) -> None:
        self._misfit, self._theta = misfit, theta
        self._scopes, self.columns = misfit.scopes(theta, states), list[Floats]()
        self._smoothing = [term.residuals(theta) for term in misfit.smoothing]
        if not misfit.is_likelihood:
            self.features = misfit.residuals(theta, states)
            self.value = self.scale = sum_of_squares(self.features)
            return
        features, self.value, self.scale = [], 0.0, misfit.count / 2
        for term, scope in zip(misfit.terms, self._scopes, strict=True):
            scope[ROUNDING] = misfit.rounding
            cost, mean, _ = own = term.of_likelihood.values(scope, term.size).T
            self.columns.append(own)
            self.value += float(cost.sum()) + term.constant
            features.append(np.log(mean) if term.series.noise.is_logarithmic else mean)
        self.features = np.concatenate([*features, *self._smoothing])
        self.value += sum(sum_of_squares(one) / 2 for one in self._smoothing)
        self.value += sum(float(term.values(theta, misfit.rounding)) for term in misfit.priors)

    @np.errstate(all="ignore")
    def rows(self, derivatives: Derivatives | None, units: Floats) -> Rows:
        """The derivatives for steps in `units`. Without `derivatives`, the states stand still."""
        misfit, theta, read = self._misfit, self._theta, self._misfit.observed_states
        moving, slopes = derivatives(read) if derivatives else (read[:0], np.empty(0))
        columns = np.union1d(moving, misfit.direct_columns)
        place = np.searchsorted(columns, np.arange(len(theta)))
        first, rest, weights, gradient = [], [], [], np.zeros(len(columns))

        def padded(matrix: Floats, own: Indices) -> Floats:
            wide = np.zeros((*matrix.shape[:-1], len(columns)))
            wide[..., place[own]] = matrix
            return wide

        for index, (term, scope) in enumerate(zip(misfit.terms, self._scopes, strict=True)):
            series = term.series
            partials = term.of_likelihood if misfit.is_likelihood else term.of_residuals
            in_states, in_theta = partials(scope, series.times)
            total = padded(in_theta, partials.columns)
            if len(moving) and partials.states:
                times, states = zip(*map(misfit.places[index].get, partials.states), strict=True)
                chosen = slopes[np.transpose(times), np.searchsorted(read, states)]
                total[..., place[moving]] += in_states @ chosen
            if not misfit.is_likelihood:
                first.append(total[:, 0])
                continue
            _, mean, spread = self.columns[index]
            of_mean, of_spread = series.noise.curvatures(
                series.observed, mean, spread, misfit.rounding
            )
            root = np.sqrt(series.weights * of_mean)
            gradient += total[:, 0].sum(axis=0)
            first.append(root[:, None] * total[:, 1])
            weights.append(root * mean if series.noise.is_logarithmic else root)
            if total[:, 2].any():
                rest.append((np.sqrt(series.weights * of_spread) / spread)[:, None] * total[:, 2])
        for smoothing, residuals in zip(misfit.smoothing, self._smoothing, strict=True):
            first.append(padded(smoothing.jacobian(theta), smoothing.columns))
            weights.append(np.ones(smoothing.size))
            gradient += residuals @ first[-1]
        for prior in misfit.priors:
            slope, root_information = prior.derivatives(theta, misfit.rounding)
            gradient[place[prior.column]] += slope
            rest.append(padded(np.array([[root_information]]), np.array([prior.column])))

        columns = misfit.experiment.columns[columns]
        matrix = np.concatenate(first + rest) * units[columns]
        if not misfit.is_likelihood:
            return _of_squares(columns, self.features, matrix)
        return Rows(columns, gradient * units[columns], matrix, np.concatenate(weights))


class SearchShare:
    """The residuals' sum of squares with the constraints as penalties, which a search minimises.

    A search needs few digits, so differences of the residuals stand in for the chain rule.
    """

    def __init__(
        self, misfit: Misfit, theta: Floats, states: Floats, penalties: Penalties | None
    ) -> None:
        self._misfit, self._theta, self._states, self._penalties = misfit, theta, states, penalties
        self.features = self._residuals(theta, states)
        self.value = self.scale = sum_of_squares(self.features)

    @np.errstate(all="ignore")
    def rows(self, derivatives: Derivatives | None, units: Floats) -> Rows:
        """The derivatives for steps in `units`."""
        misfit, theta, read = self._misfit, self._theta, self._misfit.observed_states
        read = np.union1d(read, self._penalties.states) if self._penalties else read
        assert derivatives is not None
        moving, slopes = derivatives(read)
        members, steps = nudged(misfit.system, theta, units[misfit.experiment.columns])
        states = self._states[None].repeat(len(theta), axis=0)
        states[moving[:, None], :, read] += (slopes * steps[moving]).T
        columns = misfit.experiment.columns
        matrix = (self._residuals(members, states) - self.features).T * (units[columns] / steps)
        return _of_squares(columns, self.features, matrix)

    def _residuals(self, theta: Floats, states: Floats) -> Floats:
        own = self._misfit.residuals(theta, states)
        if not self._penalties:
            return own
        return np.concatenate([own, self._penalties.residuals(theta, states)], axis=-1)


def _of_squares(columns: Indices, residuals: Floats, jacobian: Floats) -> Rows:
    root = np.full(len(jacobian), np.sqrt(2))
    return Rows(columns, 2 * residuals @ jacobian, np.sqrt(2) * jacobian, root)
