"""`Runs`: many courses of one outbreak, and their bands and peaks."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from colloc.arrays import Floats
from colloc.display import paragraph, warning_lines
from colloc.errors import InputError, require_known, require_number
from colloc.rows import Row, Tabular, as_text

BANDS = ("quantile", "split")


@dataclass(frozen=True, eq=False, repr=False)
class Runs(Tabular):
    """Each array has a row for each run and a column for each of the `times`.

    `runs[name]` is a state, or a flow's total in each period from one time to the next.

    Attributes:
        seed: None if the method is deterministic.
        totals: How many have moved along each flow since t = 0.
        deterministic: The single run that stochastic ones scatter around.
    """

    method: str
    seed: int | None
    times: Floats
    states: dict[str, NDArray[Any]]
    totals: dict[str, NDArray[Any]]
    deterministic: "Runs | None" = None
    warnings: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        """The states, then the flows. A flow that has a state's name is called "NAME flow"."""
        return [*self.states, *self._flows]

    def __len__(self) -> int:
        return len(next(iter(self.states.values())))

    def __getitem__(self, name: str) -> NDArray[Any]:
        require_known("runs", "state or flow", [name], self.names)
        return self.states[name] if name in self.states else np.diff(self._flows[name])

    def band(self, name: str, level: float = 0.95, kind: str = "quantile") -> tuple[Floats, Floats]:
        """The lower and upper edge, at each time, of a band that holds `level` of the runs.

        A "quantile" band leaves out equally many runs on each side. A "split" band holds `level`
        of those below the deterministic run and `level` of those above, so it always contains it.
        """
        require_known("kind", "band", [kind], BANDS)
        values, tail = self[name].astype(float), _tail(level)
        if kind == "quantile":
            lower, upper = np.quantile(values, [tail, 1 - tail], axis=0)
            return lower, upper
        centre = (self.deterministic or self)[name][0]
        lower, upper = centre.copy(), centre.copy()
        for index, column in enumerate(values.T):
            if len(below := column[column < centre[index]]):
                lower[index] = np.quantile(below, 1 - level)
            if len(above := column[column > centre[index]]):
                upper[index] = np.quantile(above, level)
        return lower, upper

    def peak_times(self, name: str) -> Floats:
        """When each run first reaches its highest value. A flow's period counts from its start."""
        return self.times[self[name].argmax(axis=1)]

    def peak_interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """The times between which `level` of the runs peak."""
        return _interval(self.peak_times(name), level)

    def rows(self, level: float = 0.95) -> list[Row]:
        """For each name, the median and interval of its peak's time and height, and of its end.

        The end of a flow is its total.
        """
        rows = []
        for name, course in (self.states | self._flows).items():
            row: Row = {"name": name}
            for key, values in (
                ("peak_time", self.peak_times(name)),
                ("peak", self[name].max(axis=1)),
                ("end", course[:, -1]),
            ):
                row[key] = float(np.median(values))
                row[f"{key}_lower"], row[f"{key}_upper"] = _interval(values, level)
            rows.append(row)
        return rows

    @property
    def _title(self) -> str:
        """What was run, in a line."""
        span = f"t = 0 to {self.times[-1]:g}"
        if self.seed is None:
            return f"One deterministic run by the method {self.method}, {span}"
        count = f"{len(self):,} runs" if len(self) > 1 else "1 run"
        return f"{count} by the method {self.method}, {span}, seed {self.seed}"

    def __repr__(self) -> str:
        def cell(row: Row, key: str) -> str:
            middle, low, high = (_short(row[key + end]) for end in ("", "_lower", "_upper"))
            return f"{middle} ({low} to {high})" if len(self) > 1 else middle

        columns = {"peak_time": "time of peak", "peak": "peak", "end": "at the end"}
        rows = [
            {"name": row["name"]} | {title: cell(row, key) for key, title in columns.items()}
            for row in self.rows()
        ]
        notes = ["Medians, with the range of the middle 95% of the runs."] if len(self) > 1 else []
        if self.totals:
            notes.append(
                f"A flow's peak is its most in a period of {self.times[1]:g}, and its end is its "
                "total."
            )
        remarks = [paragraph(" ".join(notes))] if notes else []
        remarks += warning_lines(self.warnings)
        return "\n\n".join([self._title, as_text(rows, {}), *remarks])

    @property
    def _flows(self) -> dict[str, NDArray[Any]]:
        return {
            f"{name} flow" if name in self.states else name: one
            for name, one in self.totals.items()
        }


def _tail(level: float) -> float:
    if not 0 < require_number("level", level) < 1:
        raise InputError(f"level: expected a share between 0 and 1, such as 0.95, not {level:g}.")
    return (1 - level) / 2


def _interval(values: NDArray[Any], level: float) -> tuple[float, float]:
    """Its ends are values that occur, so that days and people stay whole."""
    tail = _tail(level)
    lower = np.quantile(values, tail, method="lower")
    return float(lower), float(np.quantile(values, 1 - tail, method="higher"))


def _short(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"
