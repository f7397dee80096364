"""Whether a fit's residuals are what its noise model says: no larger, and independent."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from colloc.arrays import Floats
from colloc.fitting.checking.rounding import only_rounding
from colloc.objective.noise.poisson import Poisson
from colloc.objective.objective import Objective, States
from colloc.objective.series import CUMULATIVE
from colloc.objective.terms import SeriesTerm

#: The chance of any warning on data that follow the model. All tests of a fit share it.
_FALSE_ALARMS = 0.01
# A long series proves departures that are too small to matter. These widen intervals by a fifth.
_LEAST_DISPERSION, _LEAST_CORRELATION = 1.5, 0.2
# Residuals below this share of the data, or ten times the tolerance, are the solver's.
_EXACT = 1e-4
_LEAST_ROWS, _MOST_NAMED = 5, 3


@dataclass(eq=False)
class _Scatter:
    """The rows of a series that have weight, and how they lie around the model."""

    name: str
    term: SeriesTerm
    observed: Floats
    mean: Floats
    spread: Floats | float
    #: How much of each residual the fit believes: a lower weight already allows for more noise.
    trust: Floats
    freedom: float

    def __post_init__(self) -> None:
        self.noise = self.term.series.noise
        self.residuals = self.trust * self.noise.standardised(self.observed, self.mean, self.spread)

    @cached_property
    def scores(self) -> Floats:
        """Small counts are far from normal, so an alarm is confirmed on these, which are not."""
        if not isinstance(self.noise, Poisson):
            return self.residuals
        random = np.random.default_rng(0)
        return self.trust * self.noise.normal_scores(self.observed, self.mean, self.spread, random)

    @property
    def dispersion(self) -> float:
        return float(self.residuals @ self.residuals) / self.freedom

    def is_overdispersed(self, chance: float) -> bool:
        if not self.dispersion > _LEAST_DISPERSION:
            return False
        # Wilson and Hilferty: the cube root of chi-squared is nearly normal.
        ratio, variance = float(self.scores @ self.scores) / self.freedom, 2 / (9 * self.freedom)
        return _upper_tail((ratio ** (1 / 3) - 1 + variance) / variance**0.5) < chance

    def is_correlated(self, chance: float) -> bool:
        def shows(values: Floats) -> bool:
            value, n = _correlation(values), len(values)
            if not value > _LEAST_CORRELATION:
                return False
            deviation = math.sqrt((n - 1) / (n * (n + 2)))
            if not self.noise.is_likelihood:
                # Squares are often used on uneven noise, where a few rows decide the correlation.
                uneven = np.linalg.norm(values[1:] * values[:-1]) / (values @ values)
                deviation = max(deviation, float(uneven))
            return _upper_tail(value / deviation) < chance

        return shows(self.residuals) and shows(self.scores)

    def is_exact(self, share: float) -> bool:
        sizes = self.trust**2 * self.noise.information(self.mean, self.spread)
        return bool(sizes @ (self.observed - self.mean) ** 2 <= share**2 * (sizes @ self.mean**2))


def residual_warnings(
    objective: Objective, theta: Floats, states: States, tolerance: float
) -> list[str]:
    """At most one warning for overdispersion, and one for correlation."""
    with np.errstate(all="ignore"):
        every = _scatters(objective, theta, states)
        long = [one for one in every if len(one.mean) >= _LEAST_ROWS]
        fixed = [one for one in every if one.freedom >= 1 and _has_fixed_noise(one.term)]
        chance = _FALSE_ALARMS / max(len(long) + len(fixed), 1)
        wide = [one for one in fixed if one.is_overdispersed(chance)]
        linked = [one for one in long if one.is_correlated(chance)]
        if not wide and not linked:
            return []
        # One series' rounding moves the estimates, and so leaves smooth residuals in the others.
        if only_rounding([(one.observed, one.mean) for one in every]):
            return []
        real = {
            one
            for one in {*wide, *linked}
            if not one.is_exact(max(_EXACT, 10 * tolerance))
            and (len(every) == 1 or not only_rounding([(one.observed, one.mean)]))
        }
    wide, linked = ([one for one in found if one in real] for found in (wide, linked))
    return ([_overdispersed(wide)] if wide else []) + ([_correlated(linked)] if linked else [])


def _scatters(objective: Objective, theta: Floats, states: States) -> list[_Scatter]:
    means = objective.evaluate("mean", theta, states)
    spreads = (
        objective.evaluate("spread", theta, states)
        if any(term.series.spread is not None for term in objective.terms)
        else [None] * len(means)
    )
    # Smoothed knots are left out, since they use up less than a degree of freedom each.
    used = len(theta) - sum(term.size for term in objective.smoothing)
    found = []
    names = [
        one.experiment.label(term.series.name) for one in objective.misfits for term in one.terms
    ]
    for name, term, mean, spread in zip(names, objective.terms, means, spreads, strict=True):
        one = term.series
        rows = slice(None) if one.weights.all() else one.weights > 0
        if len(weights := one.weights[rows]):
            trust = np.sqrt(np.minimum(weights, 1) if one.noise.is_likelihood else weights)
            own = 1.0 if spread is None else spread[rows]
            freedom = len(weights) * (1 - used / objective.count)
            found.append(_Scatter(name, term, one.observed[rows], mean[rows], own, trust, freedom))
    return found


def _has_fixed_noise(term: SeriesTerm) -> bool:
    system = term.system
    return term.series.noise.is_likelihood and not any(
        name in system.unknown_index or (name in system.inputs and system.inputs[name].names)
        for name in term.spread.names
    )


def _correlation(values: Floats) -> float:
    """Between neighbours, and about 0: a model that is always too low counts as well."""
    return float(values[1:] @ values[:-1]) / (float(values @ values) or 1.0)


def _upper_tail(z: float) -> float:
    return math.erfc(z / math.sqrt(2)) / 2


def _overdispersed(found: list[_Scatter]) -> str:
    worst = max(found, key=lambda one: one.dispersion)
    cures = dict.fromkeys(
        f"leave `{one.noise.parameter}` out, so that it is estimated"
        if one.noise.parameter
        else 'write noise = "negbin" in place of "poisson"'
        for one in found
    )
    times = f"{worst.dispersion:.1f}" if worst.dispersion < 10 else f"{worst.dispersion:,.0f}"
    return (
        f"The data of {_listed(found)} are overdispersed: their variance around the fit is "
        f"{_up_to(found)}{times} times what the noise model allows, so standard "
        f"errors and intervals are too narrow. In `observe`, {', and '.join(cures)}."
    )


def _correlated(found: list[_Scatter]) -> str:
    most = max(_correlation(one.residuals) for one in found)
    cure = "The model may miss something, such as a rate that changes"
    if any(one.term.series.kind == CUMULATIVE for one in found):
        cure = "A running total carries each error forward, so fit its increases as `incidence`"
    return (
        f"The residuals of {_listed(found)} are correlated ({_up_to(found)}"
        f"{most:.2f} from one row to the next), so standard errors and intervals are too narrow. "
        f"{cure}."
    )


def _up_to(found: list[_Scatter]) -> str:
    return "up to " if len(found) > 1 else ""


def _listed(found: list[_Scatter]) -> str:
    names = [one.name for one in found[:_MOST_NAMED]]
    if len(found) > _MOST_NAMED:
        names.append(f"{len(found) - _MOST_NAMED} more series")
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
