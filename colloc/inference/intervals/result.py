"""`Intervals`: a confidence interval for each estimate and derived quantity."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.display import Cells, as_html, warning_lines
from colloc.fitting.problem import FitResult
from colloc.inference.intervals.profile import Profile
from colloc.rows import Row, Tabular, as_text

_NUMBERS = ("estimate", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class Intervals(Mapping[str, Any], Tabular):
    """Each name's `[lower, upper]`; for a parameter that varies, a list of such pairs.

    Attributes:
        kind: "wald", "profile" or "bootstrap".
        level: The confidence level.
        result: The fit that they belong to. That is a better one, if a profile found any.
        derived: The value of each derived quantity.
        warnings: Where an interval is open, or rests on less than was asked for.
        profiles: For "profile", each unknown's curve and verdicts.
        samples: For "bootstrap", the estimates of each fit, a row each.
        seed: For "bootstrap", what decided its data.
    """

    kind: str
    level: float
    result: FitResult
    _ends: dict[str, Any]
    derived: dict[str, float]
    warnings: list[str]
    profiles: dict[str, Profile] = field(default_factory=dict)
    samples: Floats | None = None
    seed: int | None = None

    def __getitem__(self, name: str) -> Any:
        return self._ends[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._ends)

    def __len__(self) -> int:
        return len(self._ends)

    def rows(self) -> list[Row]:
        """A table with a row for each number: `name`, `estimate`, `lower` and `upper`."""
        rows = []
        for name, value in (self.result.estimates | self.derived).items():
            many = isinstance(value, list)
            for index, (one, (lower, upper)) in enumerate(
                zip(np.ravel(value), np.reshape(self[name], (-1, 2)), strict=True)
            ):
                label = f"{name}[{index}]" if many else name
                rows.append(
                    {
                        "name": label,
                        "estimate": float(one),
                        "lower": float(lower),
                        "upper": float(upper),
                    }
                )
        return rows

    @property
    def _title(self) -> str:
        return f"{100 * self.level:g}% {self.kind} intervals"

    def __repr__(self) -> str:
        table = as_text(self.rows(), dict.fromkeys(_NUMBERS, ".6g"))
        return "\n".join([self._title, table, *warning_lines(self.warnings)])

    def _repr_html_(self) -> str:
        rows = [[row["name"], *(f"{row[key]:.6g}" for key in _NUMBERS)] for row in self.rows()]
        return as_html(self._title, "", [Cells("", ["name", *_NUMBERS], rows)], self.warnings)
