"""The iteration that Kokurin, Gavrilova and Cheha Mohamed (2025) share between their algorithms.

With ξ the guess, J the Jacobian of the residuals r, A = JᵀJ and b = Jᵀ(r - J(x - ξ)), each step
goes to the projection of ξ - Θ(A, α) b onto the bounds. Θ is a regularised inverse, and α falls at
each step, so the early iterates stay near the guess in the directions that the data leave open.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from colloc.arrays import Floats, Mask
from colloc.errors import InputError, require_count, require_known, require_number
from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.objective.misfit import sum_of_squares

#: Θ as a function of the eigenvalues of A, and of α.
Inverse = Callable[[Floats, float], Floats]

_HALVINGS = 12
_SETTLED = 1e-10


@dataclass(frozen=True)
class Options:
    """The options of "gauss-newton" and "quasi-solution".

    Attributes:
        alpha: With `decay`, the regularisation of step n is alpha · decay^(n + 1).
        iterations: The most steps to take.
        holdout: A model time. Later data are left out of the fit, and choose the iterate.
        scaled: Whether to measure residuals by the data's size and unknowns by their own.
        safeguard: Whether to shorten a step that makes things worse, and to leave the unknowns
            that press on a bound out of it.
    """

    alpha: float = 1e-3
    decay: float = 0.7
    iterations: int = 150
    holdout: float | None = None
    scaled: bool = True
    safeguard: bool = True

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Options":
        """Options from a user's table."""
        require_known("options", "option", given, [option.name for option in fields(cls)])
        return cls(**given)

    def __post_init__(self) -> None:
        require_count("options.iterations", self.iterations)
        if (
            require_number("options.alpha", self.alpha) <= 0
            or not 0 < require_number("options.decay", self.decay) <= 1
        ):
            raise InputError(
                "options: `alpha` must be positive, and `decay` above 0 and at most 1."
            )


def iterate(name: str, inverse: Inverse, reduced: Reduced, options: Options) -> Outcome:
    """Run the iteration, and return the iterate with the least discrepancy."""
    parameters, objective = reduced.parameters, reduced.objective
    if objective.is_likelihood:
        reduced.refuse(
            name, "it minimises squares, and this is a likelihood", ["adjoint", "collocation"]
        )
    fitted = _fitted_rows(reduced, options.holdout)
    judged = fitted if options.holdout is None else ~fitted
    guess = theta = parameters.guess
    units = reduced.transform.slopes(guess) if options.scaled else np.ones(len(guess))
    size = objective.signal if options.scaled else 1.0

    residuals, jacobian = reduced.linearise(theta)
    if not np.isfinite(jacobian).all():
        return Outcome(theta, False, "The model cannot be integrated at the guess.")
    best, least = theta, sum_of_squares(residuals[judged])
    reduced.record(theta, sum_of_squares(residuals))
    for step in range(options.iterations):
        alpha = options.alpha * options.decay ** (step + 1)
        r, slopes, away = (
            residuals[fitted] / size,
            jacobian[fitted] * units / size,
            (theta - guess) / units,
        )
        free = np.full(len(theta), True)
        if options.safeguard:
            free = np.where(
                slopes.T @ r + alpha * away > 0, theta > parameters.lower, theta < parameters.upper
            )
        left, singular, right = np.linalg.svd(slopes[:, free], full_matrices=False)
        b = singular * (left.T @ (r - slopes[:, free] @ away[free]))
        target = theta.copy()
        target[free] = guess[free] - units[free] * (right.T @ (inverse(singular**2, alpha) * b))

        before = sum_of_squares(residuals[fitted])
        for share in 0.5 ** np.arange(_HALVINGS):
            trial = np.clip(theta + share * (target - theta), parameters.lower, parameters.upper)
            linearised = reduced.linearise(trial)
            after = sum_of_squares(linearised[0][fitted])
            if np.isfinite(linearised[1]).all() and (after <= before or not options.safeguard):
                theta, (residuals, jacobian) = trial, linearised
                break
        reduced.record(theta, sum_of_squares(residuals))
        if (discrepancy := sum_of_squares(residuals[judged])) < least:
            best, least = theta, discrepancy
        # Once α no longer holds any direction back, a step that changes nothing is the last.
        released = (inverse(singular**2, alpha) * singular**2 > 0.999).all()
        if (
            released
            and abs(before - after) <= _SETTLED * before + (_SETTLED * objective.signal) ** 2
        ):
            break
    return Outcome(best, True)


def _fitted_rows(reduced: Reduced, holdout: float | None) -> Mask:
    objective = reduced.objective
    last = np.inf if holdout is None else require_number("options.holdout", holdout)
    early = np.concatenate([term.series.times <= last for term in objective.terms])
    if holdout is not None and (early.all() or not early.any()):
        raise InputError(f"options.holdout: t = {last:g} leaves no data on one of its sides.")
    rows = []
    for one in objective.misfits:
        rows += [term.series.times <= last for term in one.terms]
        rows += [np.full(term.size, True) for term in one.smoothing]
    return np.concatenate(rows)
