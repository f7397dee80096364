"""`Backtest`: past forecasts, each beside what came, and their scores."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.display import printable, warning_lines
from colloc.fitting.problem import FitProblem
from colloc.inference.forecasting.scoring import LEVELS, weighted_interval_score
from colloc.rows import Row, Tabular, as_text

_COVERED = {"50": (0.25, 0.75), "95": (0.025, 0.975)}
_FORECASTERS = {"": "quantiles", "baseline_": "baseline"}


@dataclass(frozen=True, eq=False)
class Trial:
    """One row, as forecast from one date: the model's quantiles and the baseline's."""

    reference_date: str
    target: str
    horizon: int
    location: str
    target_date: str
    target_end_date: str
    #: The model's time of the row.
    t: float
    observed: float
    quantiles: Floats
    baseline: Floats

    @property
    def scores(self) -> dict[str, float]:
        """The weighted interval score, and 1 or 0 for whether each interval held the row."""
        scores = {}
        for prefix, field in _FORECASTERS.items():
            values = getattr(self, field)
            scores[f"{prefix}wis"] = weighted_interval_score(
                np.array(LEVELS), values, self.observed
            )
            for name, ends in _COVERED.items():
                lower, upper = (values[LEVELS.index(level)] for level in ends)
                scores[f"{prefix}coverage_{name}"] = float(lower <= self.observed <= upper)
        return scores


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Tabular):
    """Past forecasts and their scores.

    Attributes:
        trials: Every forecast of a row, with quantiles at the hubs' 23 levels.
        origins: The dates of the refits.
        failures: Why each origin that gave no forecast did not. The baseline skips these too.
    """

    problem: FitProblem
    trials: list[Trial]
    origins: list[str]
    failures: dict[str, str]
    warnings: list[str]
    seed: int

    @property
    def scores(self) -> list[dict[str, Any]]:
        """For each series, the mean scores at each horizon and then at "all"."""
        rows = []
        for key, name in dict.fromkeys((one.location, one.target) for one in self.trials):
            own = [one for one in self.trials if (one.location, one.target) == (key, name)]
            for horizon in [*sorted({one.horizon for one in own}), "all"]:
                scores = [one.scores for one in own if horizon in (one.horizon, "all")]
                rows.append(
                    {"location": key, "target": name, "horizon": horizon, "forecasts": len(scores)}
                    | {kind: float(np.mean([one[kind] for one in scores])) for kind in scores[0]}
                )
        return rows

    def rows(self) -> list[Row]:
        """Every quantile in the layout of a forecast's rows, with the baseline's and the datum."""
        return [
            {key: value for key, value in vars(one).items() if isinstance(value, str | int)}
            | {"output_type": "quantile", "output_type_id": level, "value": value}
            | {"baseline": baseline, "observed": one.observed}
            for one in self.trials
            for level, value, baseline in zip(
                LEVELS, one.quantiles.tolist(), one.baseline.tolist(), strict=True
            )
        ]

    def __repr__(self) -> str:
        lines = [
            f"Backtest from {len(self.origins)} dates, {self.origins[0]} to {self.origins[-1]}"
        ]
        rows = []
        for row in self.scores:
            name = f"{row['target']} in {row['location']}" if row["location"] else row["target"]
            rows.append(
                {"horizon": str(row["horizon"]), "forecasts": row["forecasts"]}
                | {"WIS": row["wis"], "baseline WIS": row["baseline_wis"]}
                | {
                    f"{prefix.replace('_', ' ')}in {level}%": row[f"{prefix}coverage_{level}"]
                    for prefix in _FORECASTERS
                    for level in _COVERED
                }
            )
            if row["horizon"] == "all":
                formats = {key: ".5g" if "WIS" in key else ".0%" for key in rows[0]}
                lines += [f"{printable(name)}: {_verdict(row)}", as_text(rows, formats)]
                rows = []
        return "\n".join(lines + warning_lines(self.warnings))


def _verdict(row: Mapping[str, Any]) -> str:
    model, baseline = row["wis"], row["baseline_wis"]
    if model == baseline:
        return "the model and the last-value baseline tie."
    winner = "the model beats the" if model < baseline else "the model loses to the"
    return f"{winner} last-value baseline. A lower weighted interval score (WIS) is better."
