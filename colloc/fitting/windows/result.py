"""`Window`: the fit to one stretch of a series, and what is wrong with it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.fitting.problem import FitResult
from colloc.ode.simulation import simulate


@dataclass(frozen=True, eq=False, repr=False)
class Window:
    """One window of `fit_windows`.

    Attributes:
        start, end: Its edges, as the table writes times: numbers, or dates as text.
        result: The fit, whose t = 0 is `start`. None if there could be none.
        faults: Why it is flagged. A flagged window passes nothing on to the next.
        warnings: What is worth knowing but does not flag it. The fit has its own.
        final: The states at `end`: from the data where they are seen, or else from the fit.
    """

    start: float | str
    end: float | str
    result: FitResult | None
    faults: list[str]
    warnings: list[str]
    final: dict[str, float] = field(default_factory=dict)

    @property
    def status(self) -> str:
        """The fit's status, or "flagged" if the window has a fault."""
        return "flagged" if self.faults or self.result is None else self.result.status

    @property
    def discrepancy(self) -> float:
        """‖fitted − observed‖/‖observed‖ over all series, unweighted. NaN without a fit."""
        if self.result is None or not self.final:
            return math.nan
        observed = np.concatenate([one.observed for one in self.result.series.values()])
        residuals = np.concatenate(list(self.result.residuals.values()))
        size = float(np.linalg.norm(observed))
        return float(np.linalg.norm(residuals)) / size if size else math.nan

    def forecast(self, times: Any) -> dict[str, Floats]:
        """Each state at times from `end` on, written as in the table, restarted from `final`."""
        if (result := self.result) is None or not self.final:
            raise InputError(f"forecast: this window has no fit. {' '.join(self.faults)}")
        end, t = float(result.clock.elapsed(self.end)), result.clock.elapsed(times)
        if (t < end).any():
            raise InputError(f"times: a forecast starts at the window's end, {self.end}.")
        parameters = {name: result.parameters[name] for name in result.model.parameters}
        return simulate(result.model, t, initial=self.final, parameters=parameters, start=end)

    def __repr__(self) -> str:
        fit = "" if math.isnan(self.discrepancy) else f", discrepancy {self.discrepancy:.3g}"
        return " ".join([f"{self.start} to {self.end}: {self.status}{fit}.", *self.faults])
