"""Derived quantities: numbers computed from a fitted model, such as R0 and the peak."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, SolveError, require_known
from colloc.fitting.dataset_fit import DatasetFit, series_of
from colloc.fitting.naming import in_dataset
from colloc.inference.optimum import Fits
from colloc.model.dates import with_times
from colloc.model.expression import Expression
from colloc.model.parser import parse
from colloc.model.reproduction import r0
from colloc.objective.series import CUMULATIVE

Quantity = Callable[[DatasetFit], float]
#: Each quantity by name, with the data set that it is computed for.
Quantities = dict[str, tuple[str, Quantity]]

_SAMPLES = 200
_FURTHEST_PEAK = 4.0


def read_quantities(fits: Fits, derived: Mapping[str, Any] | Iterable[str] | None) -> Quantities:
    """The quantities asked for; by default R0, and each series' peak, where the fit has them."""
    quantities: Quantities = {}
    for key, fit in fits.items():
        usual = _usual(fit)
        if derived is None:
            chosen = usual
        elif isinstance(derived, Mapping):
            chosen = {name: _read(f"derived.{name}", given, fit) for name, given in derived.items()}
        else:
            texts = [derived] if isinstance(derived, str) else derived
            chosen = {text: usual.get(text) or _read("derived", text, fit) for text in texts}
        quantities |= {in_dataset(name, key): (key, one) for name, one in chosen.items()}
    return quantities


def evaluate(quantities: Quantities, fits: Fits | None) -> Floats:
    """Each quantity's value; NaN where it has none."""
    values = np.full(len(quantities), np.nan)
    for index, (key, quantity) in enumerate(quantities.values() if fits else ()):
        try:
            values[index] = quantity(fits[key])  # type: ignore[index]
        except (InputError, SolveError):
            continue
    return values


def _usual(fit: DatasetFit) -> dict[str, Quantity]:
    usual: dict[str, Quantity] = {}
    if not np.isfinite(evaluate({"": ("", r0)}, {"": fit})).all():
        return usual
    usual["R0"] = r0
    for name, one in series_of(fit).items():
        for stretch in (
            (1.0, _FURTHEST_PEAK) if one.kind != CUMULATIVE and one.weekday is None else ()
        ):
            end = stretch * float(one.times[-1])
            values = fit.fitted(name, np.linspace(0, end, _SAMPLES))
            if values.max() > 1.01 * max(values[0], values[-1]):
                usual |= {
                    f"{name}.peak": _Peak(name, end, 1),
                    f"{name}.peak_day": _Peak(name, end, 0),
                }
                break
    return usual


def _read(place: str, given: Any, fit: DatasetFit) -> Quantity:
    if callable(given):
        return given
    expression = with_times(parse(given, place), fit.clock, place)
    require_known(place, "name", expression.names, [*fit.parameters, *fit.model.states])
    return _AtTheStart(expression)


@dataclass(frozen=True)
class _AtTheStart:
    """An expression of the parameters and the initial states."""

    expression: Expression

    def __call__(self, fit: DatasetFit) -> float:
        return float(self.expression.evaluate(fit.parameters_at(0.0) | fit.initial))


@dataclass(frozen=True)
class _Peak:
    """The model time (`part` 0) or the height (`part` 1) of a series' highest point up to `end`."""

    column: str
    end: float
    part: int

    def __call__(self, fit: DatasetFit) -> float:
        times = np.linspace(0, self.end, _SAMPLES)
        for _ in range(2):
            values = fit.fitted(self.column, times)
            top = int(np.clip(values.argmax(), 1, len(times) - 2))
            (before, at, after), step = values[top - 1 : top + 2], times[1] - times[0]
            middle, times = times[top], np.linspace(times[top - 1], times[top + 1], 21)
        # The vertex of a parabola moves smoothly with θ, as the best sample would not.
        bend = before - 2 * at + after
        shift = float(np.clip((before - after) / (2 * bend), -1, 1)) if bend < 0 else 0.0
        return float((middle + shift * step, at - (before - after) * shift / 4)[self.part])
