"""The measurements of one experiment as series, with their observable and noise formulas."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from colloc.errors import InputError, naming
from colloc.formats.petab.formulas import read_formula
from colloc.formats.petab.tables import Row
from colloc.model.expression import TIME, Expression, number, substitute, symbol
from colloc.model.given import Measured
from colloc.objective.noise import NOISES
from colloc.objective.series import VALUE, Series
from colloc.ode.steady_state import LAST_TIME

_PLACEHOLDER = re.compile(r"(observable|noise)Parameter[1-9]\d*_(\w+)")

Overrides = dict[str, float | str]


@dataclass
class _Group:
    """Rows that one series can hold: their placeholders have the same ids, or one number a time."""

    observable: str
    ids: Overrides
    numbers: dict[float, Overrides] = field(default_factory=dict)
    rows: list[tuple[float, Row]] = field(default_factory=list)


class Measurements:
    """A placeholder whose number changes from row to row becomes a parameter with a known course.

    Attributes:
        courses: Those parameters.
        places: For each row, the name of its series and its position there.
    """

    def __init__(
        self, rows: list[Row], observables: Mapping[str, Row], meaning: Callable[[str], Expression]
    ) -> None:
        self._meaning = meaning
        self._knots: dict[str, tuple[list[float], list[float]]] = {}
        self.series: list[Series] = []
        self.courses: dict[str, Measured] = {}
        self.places: dict[Row, tuple[str, int]] = {}
        for groups in _grouped(rows).values():
            for count, group in enumerate(groups, start=1):
                self._add(group, observables[group.observable], count)

    def _add(self, group: _Group, observable: Row, count: int) -> None:
        name = group.observable + f" ({count})" * (count > 1)
        times, rows = zip(*sorted(group.rows, key=lambda pair: pair[0]), strict=True)
        self.places |= {row: (name, index) for index, row in enumerate(rows)}
        known = {key: self._meaning(str(one)) for key, one in group.ids.items()}

        def meaning(identifier: str) -> Expression:
            found = _PLACEHOLDER.fullmatch(identifier)
            if identifier not in known and found and found[2] == group.observable:
                known[identifier] = self._numbers(group, identifier, count)
            return known.get(identifier) or self._meaning(identifier)

        with naming(observable.place):
            mean = read_formula(observable["observableFormula"], meaning)
            spread = read_formula(observable["noiseFormula"], meaning)
        self._require_noise(spread, times, rows, observable)
        if math.isinf(rows[0].number("time")):
            mean, spread = substitute([mean, spread], {TIME: number(LAST_TIME)})
        scale = observable["observableTransformation"] or "lin"
        noise = NOISES["log" * (scale != "lin") + (observable["noiseDistribution"] or "normal")]
        # Noise in log10 is noise in the natural logarithm that is wider by ln 10.
        spread = spread * math.log(10) if scale == "log10" else spread
        data = np.array([row.number("measurement") for row in rows])
        self.series.append(
            Series(
                name, VALUE, mean, noise, np.array(times), data, np.ones(len(data)), spread=spread
            )
        )

    def _require_noise(
        self, spread: Expression, times: Sequence[float], rows: Sequence[Row], observable: Row
    ) -> None:
        if not set(spread.names) <= set(self.courses):
            return
        known = {name: np.interp(times, *self._knots[name]) for name in spread.names}
        for row, value in zip(
            rows, np.broadcast_to(spread.evaluate(known), len(rows)), strict=True
        ):
            if not value > 0:
                place = (row if row["noiseParameters"] else observable).place
                raise InputError(f"{place}: the noise of {row['observableId']} must be above 0.")

    def _numbers(self, group: _Group, placeholder: str, count: int) -> Expression:
        times = sorted(group.numbers)
        if placeholder not in group.numbers[times[0]]:
            raise InputError(f"{group.rows[0][1].place} gives no value for {placeholder}.")
        values = [float(group.numbers[time][placeholder]) for time in times]
        if len(set(values)) == 1:
            return number(values[0])
        name = placeholder + f"__{count}" * (count > 1)
        self._knots[name] = times, values
        self.courses[name] = Measured(values, times)
        return symbol(name)


def _grouped(rows: list[Row]) -> dict[str, list[_Group]]:
    groups: dict[str, list[_Group]] = {}
    for row in rows:
        time, observable = row.number("time"), row["observableId"]
        if not time >= 0:
            raise InputError(f"{row.place}: time: expected 0 or more, not {row['time']!r}.")
        if not math.isfinite(row.number("measurement")):
            raise InputError(f"{row.place}: measurement: expected a finite number.")
        # A steady state is the start of an experiment of its own.
        time = 0.0 if math.isinf(time) else time
        ids: Overrides = {}
        numbers: Overrides = {}
        for kind in ("observable", "noise"):
            for index, given in enumerate(row.listed(f"{kind}Parameters"), start=1):
                if not (isinstance(given, str) or math.isfinite(given)):
                    raise InputError(f"{row.place}: {kind}Parameters: expected finite numbers.")
                kept = ids if isinstance(given, str) else numbers
                kept[f"{kind}Parameter{index}_{observable}"] = given
        own = groups.setdefault(observable, [])
        fitting = (g for g in own if g.ids == ids and g.numbers.get(time, numbers) == numbers)
        if (group := next(fitting, None)) is None:
            own.append(group := _Group(observable, ids))
        group.numbers[time] = numbers
        group.rows.append((time, row))
    return groups
