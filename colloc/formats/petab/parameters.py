"""The parameter table: what is fixed, what is estimated, its priors, and the laws of its starts."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from colloc.errors import InputError
from colloc.formats.petab.tables import Row, Table
from colloc.formats.sbml.mathml import constant
from colloc.model.expression import Expression, number
from colloc.model.given import Free
from colloc.objective.priors import LAPLACE, LINEAR, NORMAL, UNIFORM, Distribution

#: Each type's shape, and its scale if that is not the parameter's own.
_TYPES = {
    "uniform": (UNIFORM, LINEAR),
    "normal": (NORMAL, LINEAR),
    "laplace": (LAPLACE, LINEAR),
    "logNormal": (NORMAL, "log"),
    "logLaplace": (LAPLACE, "log"),
    "parameterScaleUniform": (UNIFORM, None),
    "parameterScaleNormal": (NORMAL, None),
    "parameterScaleLaplace": (LAPLACE, None),
}
# How far starts reach on the parameter's scale where a bound is infinite on it.
_REACH = {LINEAR: 100.0, "log": 20.0, "log10": 10.0}


class Parameters:
    """Everything is on the linear scale, under the name that `name` gives each id."""

    def __init__(self, table: Table, name: Callable[[str], str]) -> None:
        self.fixed: dict[str, Expression] = {}
        self.free: dict[str, Free] = {}
        self.nominal: dict[str, float] = {}
        self.priors: dict[str, Distribution] = {}
        self.draws: dict[str, Distribution] = {}
        self.warnings: list[str] = []
        for row in table.rows:
            key = name(row["parameterId"])
            flag = row["estimate"].lower()  # a spreadsheet may have turned 1 into TRUE
            if flag == "true" or (flag != "false" and row.number("estimate")):
                self._read_estimated(key, row)
            elif math.isnan(value := row.number("nominalValue")):
                raise InputError(
                    f"{row.place}: {key} is not estimated, so it needs a nominalValue."
                )
            else:
                self.fixed[key] = constant(value)

    def _read_estimated(self, key: str, row: Row) -> None:
        if key != row["parameterId"]:
            self.warnings.append(f"The parameter {row['parameterId']} is called {key} in colloc.")
        lower, upper = row.number("lowerBound"), row.number("upperBound")
        if math.isnan(lower) or math.isnan(upper):
            raise InputError(f"{row.place}: {key} is estimated, so it needs both of its bounds.")
        if prior := _law(row, "objective"):
            self.priors[key] = prior
            if prior.shape == UNIFORM:
                low, high = prior.unscaled(np.array([prior.first, prior.second])).tolist()
                lower, upper = max(lower, low), min(upper, high)
            elif prior.scale != LINEAR:
                lower = max(lower, 0.0)
            if lower > upper:
                raise InputError(f"{row.place}: the prior of {key} lies outside its bounds.")
        law = _law(row, "initialization") or self._across(key, row, lower, upper)
        middle = float(law.quantiles(np.array([0.5]), lower, upper)[0])
        self.draws[key], value = law, row.number("nominalValue")
        if not math.isfinite(value):
            self.warnings.append(f"{key} has no nominal value, so {middle:g} stands in for it.")
            value = middle
        self.nominal[key] = value
        self.free[key] = Free(min(max(value, lower), upper), lower, upper)

    def _across(self, key: str, row: Row, lower: float, upper: float) -> Distribution:
        law = _between(row["parameterScale"], lower, upper)
        if math.isfinite(law.second - law.first):
            return law
        reach = _REACH[law.scale]
        low = law.first if math.isfinite(law.first) else min(law.second - reach, -reach / 2)
        high = law.second if math.isfinite(law.second) else max(low + reach, reach / 2)
        ends = law.unscaled(np.array([low, high]))
        self.warnings.append(
            f"The bounds of {key} are not finite on its scale, so starts are drawn from "
            f"{ends[0]:.3g} to {ends[1]:.3g}."
        )
        return replace(law, first=low, second=high)


def _between(scale: str, lower: float, upper: float) -> Distribution:
    """The uniform law across the bounds."""
    law = Distribution(UNIFORM, scale, 0.0, 1.0)
    first, second = (float(law.scaled(number(end)).evaluate({})) for end in (lower, upper))
    return replace(law, first=first, second=second)


def _law(row: Row, use: str) -> Distribution | None:
    kind, column = row[f"{use}PriorType"] or "parameterScaleUniform", f"{use}PriorParameters"
    given = row.listed(column)
    if not given and kind == "parameterScaleUniform":
        return None  # the default, which only repeats the bounds
    if kind not in _TYPES:
        raise InputError(f"{row.place}: colloc does not support the prior {kind!r}.")
    numbers = [one for one in given if isinstance(one, float) and math.isfinite(one)]
    shape, scale = _TYPES[kind]
    if not (len(given) == len(numbers) == 2 and numbers[1] > numbers[0] * (shape == UNIFORM)):
        wanted = "two ends, the lower first" if shape == UNIFORM else "a centre and a width above 0"
        raise InputError(f"{row.place}: {column}: expected {wanted}, not {row[column]!r}.")
    return Distribution(
        shape, scale or row["parameterScale"], numbers[0], numbers[1], scale == "log"
    )
