"""Flat directions in words: what the data leave open, and what combination they fix instead."""

from collections.abc import Iterator

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.errors import first_few
from colloc.fitting.curvature import Curvature
from colloc.objective.objective import Objective
from colloc.ode.accuracy import VALUES

_MOST_NAMED = 8
# How far the coefficients of a combination may be from ±1.
_NEARLY_ONE = 0.2


def unfixed_warnings(objective: Objective, theta: Floats, found: Curvature) -> list[str]:
    """A sentence for each group of unknowns that can move together at no cost."""
    warnings = []
    for group, fixed in _groups(found):
        names = [objective.parameters.names[index] for index in group]
        listed = first_few(names, _MOST_NAMED)
        if not len(fixed):
            warnings.append(
                f"The data do not fix {listed}: very different values fit about as well."
            )
        elif len(fixed) == 1 and (words := _combination(objective, theta, found, group, fixed[0])):
            warnings.append(f"The data fix {words}, not each. Fix or bound one of them.")
        else:
            count = "a combination" if len(fixed) == 1 else f"{len(fixed)} combinations"
            warnings.append(
                f"The data fix only {count} of {listed}, not each. Fix or bound some of them."
            )
    return warnings


def _groups(found: Curvature) -> Iterator[tuple[Indices, Floats]]:
    """Unfixed unknowns that flat directions tie together, and the fixed directions among them."""
    unfixed = np.flatnonzero(found.unfixed)
    projector = (found.flat @ found.flat.T)[np.ix_(unfixed, unfixed)]
    sizes = np.sqrt(np.diag(projector))
    linked = (np.abs(projector) > 0.1 * np.outer(sizes, sizes)) | np.eye(len(unfixed), dtype=bool)
    linked = np.linalg.matrix_power(linked, len(unfixed))
    for members in np.unique(linked, axis=0)[::-1]:
        shares, directions = np.linalg.eigh(projector[np.ix_(members, members)])
        fixed = directions[:, shares < 0.05 * shares.max()].T
        yield unfixed[members], fixed


def _combination(
    objective: Objective, theta: Floats, found: Curvature, group: Indices, fixed: Floats
) -> str | None:
    """The sum or the product, with signs, whose gradient is the fixed direction.

    Where two unknowns are equal, their sum and their product have one gradient. A long move that
    keeps each of them tells which is kept by the data too.
    """
    gradient, values = fixed / found.units[group], theta[group]
    names, trials = [objective.parameters.names[index] for index in group], {}
    for is_product, coefficients in ((False, gradient), (True, gradient * values)):
        with np.errstate(all="ignore"):
            ratios = coefficients / np.abs(coefficients).max()
        if not (np.abs(np.abs(ratios) - 1) < _NEARLY_ONE).all():
            continue
        signs = np.sign(ratios * (ratios[0] if is_product else ratios @ values or 1.0))
        move = np.r_[signs[0], -signs[1], np.zeros(len(group) - 2)]
        moved = np.tile(theta, (2, 1))
        for row, reach in enumerate((0.5, -0.5)):
            shift = reach * move * np.abs(values[:2]).min()
            moved[row, group] = values * np.exp(reach * move) if is_product else values + shift
        trials[_written(names, signs, "*/" if is_product else (" + ", " - "))] = np.clip(
            moved, objective.parameters.lower, objective.parameters.upper
        )
    if len(trials) < 2:
        return next(iter(trials), None)
    least = {
        words: objective.values(own, objective.states(own, VALUES)).min()
        for words, own in trials.items()
    }
    return min(least, key=least.__getitem__)


def _written(names: list[str], signs: Floats, operators: str | tuple[str, str]) -> str:
    ordered = sorted(zip(names, signs, strict=True), key=lambda pair: -pair[1])
    return ordered[0][0] + "".join(operators[int(sign < 0)] + name for name, sign in ordered[1:])
