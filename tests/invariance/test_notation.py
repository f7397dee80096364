"""Names, order and units are only notation, so no answer may depend on them."""

from functools import cache

import numpy as np
import pytest

from tests.invariance import answers
from tests.invariance.outbreaks import Notation, Outbreak

BOTH = ("north", "south")
OUTBREAKS = [
    Outbreak(0, "negbin", "smoothed", ("I(0)", "scale")),
    Outbreak(1, "squares", "smoothed", ("gamma", "I(0)"), BOTH),
    Outbreak(2, "poisson", "steps", ("I(0)", "scale"), BOTH),
    Outbreak(3, "normal", "switch", ("gamma", "scale")),
    Outbreak(4, "lognormal", "smoothed", ("gamma", "scale")),
    Outbreak(5, "laplace", "constant", ("I(0)",)),
    Outbreak(6, "loglaplace", "steps", ("scale",)),
]
# Names change places, which also changes their alphabetical order, and misleads code that reads
# a meaning into them.
_PAIRS = {"S": "R", "I": "N", "beta": "gamma", "cases": "ill", "north": "south"}
_PAIRS |= {"infection": "recovery"}
NOTATIONS = {
    "plain": Notation(),
    "renamed and reordered": Notation(
        _PAIRS | {new: old for old, new in _PAIRS.items()} | {"t": "when", "u": "a"}, reordered=True
    ),
    "hours and millions": Notation(day=24, person=1e-6),
}


@cache
def solved(outbreak, notation):
    return outbreak.problem(NOTATIONS[notation]).solve()


@cache
def asked(question, outbreak, notation):
    return question(solved(outbreak, notation), outbreak, NOTATIONS[notation])


@pytest.mark.parametrize(
    "question", [answers.fit, answers.intervals, answers.bands, answers.forecast, answers.policy]
)
@pytest.mark.parametrize("notation", list(NOTATIONS)[1:])
@pytest.mark.parametrize("outbreak", OUTBREAKS, ids=str)
def test_the_answer_is_that_of_the_plain_notation(outbreak, notation, question):
    plain, other = (asked(question, outbreak, name) for name in ("plain", notation))
    assert other.keys() == plain.keys()
    for label, (expected, tolerance) in plain.items():
        found, own = other[label]
        # The lesser tolerance, so that an answer cannot excuse itself by being vague.
        allowed = np.minimum(tolerance, own)
        assert np.isfinite(allowed).all(), label
        assert np.all(abs(found - expected) <= allowed), f"{label}: {found}, not {expected}"
