"""The paper's three algorithms and collocation, each as a run through the windows."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import colloc
from colloc import Free
from problems.models import covid_undetected
from problems.studies.countries import _paper as paper
from problems.studies.countries._data import OBSERVE, Series

_AS_PRINTED = {"scaled": False, "safeguard": False, "iterations": 60}
# The window before gives a good start, but the valleys are long and flat: IPOPT needs more steps
# than its usual cap, and a search pays only where it fails.
_PATIENT = {"max_iter": 500, "max_resto_iter": 100}
# The paper's guesses can add up to more than the population.
_MOST_HIDDEN = 0.9


@dataclass(frozen=True)
class Way:
    """A way of fitting. On `raw` data the transmission rates have one value to a window."""

    label: str
    options: Mapping[str, Any]
    raw: bool = False

    def table(self, series: Series) -> Any:
        """The data that it fits."""
        return series.raw if self.raw else series.prepared


WAYS = {
    "algorithm_1": Way("Algorithm 1", {"method": "gauss-newton", "options": _AS_PRINTED}),
    "algorithm_2": Way("Algorithm 2", {"method": "quasi-solution", "options": _AS_PRINTED}),
    "algorithm_3": Way("Algorithm 3", {"method": "gauss-newton", "options": _AS_PRINTED}, raw=True),
    "collocation": Way("Collocation", {"search": False, "ipopt": _PATIENT, "retry": {}}),
}


def run(way: Way, series: Series) -> list[colloc.Window]:
    """The six windows of 2021."""
    usual = covid_undetected.parameters
    rates = {
        name: Free(guess, usual[name].lower, usual[name].upper)
        for name, guess in (paper.RAW_GUESSES if way.raw else paper.GUESSES).items()
    }
    hidden = dict.fromkeys(("E", "R_e", "R_i"), Free(0.0, 0.0, 1.0))
    return colloc.fit_windows(
        covid_undetected,
        way.table(series),
        paper.EDGES,
        observe=OBSERVE,
        parameters={**rates, "N": 1.0},
        initial={**hidden, "S": "1 - E - I - R_e - R_i - D"},
        totals=["recovered", "deaths"],
        adjust=partial(_papers_start, way.raw),
        **way.options,
    )


def _papers_start(
    raw: bool, rows: Any, parameters: dict[str, Any], initial: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The guesses of the paper's section 2, in place of those carried over."""
    ill, recovered = (_first(rows[name]) for name in ("ill", "recovered"))
    if not raw:
        for name, column in (("beta", "recovered_slope"), ("mu", "deaths_slope")):
            ratio = np.sqrt(np.nansum(rows[column] ** 2) / (np.nansum(rows["ill"] ** 2) or 1.0))
            parameters[name] = _guessed(parameters[name], ratio)
        for name in ("a_e", "a_i"):
            half = float(np.ptp(rows.times)) / 2
            parameters[name] = replace(parameters[name], varies="constant", every=half)

    guess = {name: parameters[name].guess for name in ("beta", "mu", "kappa")}
    if not any(initial[state].guess for state in ("E", "R_e", "R_i")):  # nothing was carried over
        undetected, immune = paper.RAW_MULTIPLES if raw else paper.MULTIPLES
        hidden = {"E": undetected * ill, "R_e": immune * recovered, "R_i": recovered}
    elif raw or ill <= 0:
        return parameters, initial
    else:
        onsets = _first(rows["ill_slope"]) + (guess["beta"] + guess["mu"]) * ill
        exposed = max(onsets / guess["kappa"], 0.0)
        hidden = {"E": exposed, "R_e": recovered * exposed / ill, "R_i": recovered}
    share = _MOST_HIDDEN * (1 - ill) / max(sum(hidden.values()), _MOST_HIDDEN * (1 - ill))
    return parameters, initial | {
        state: _guessed(initial[state], share * value) for state, value in hidden.items()
    }


def _first(values: Any) -> float:
    return float(next(iter(values[~np.isnan(values)]), 0.0))


def _guessed(free: Free, guess: float) -> Free:
    return replace(free, guess=float(np.clip(guess, free.lower, free.upper)))
