"""The commonest mistake with outbreak data: a running total, fitted as the cases of the day."""

from collections.abc import Mapping

import numpy as np

from colloc.errors import SolveError
from colloc.fitting.dataset_fit import DatasetFit, series_of
from colloc.model.printing import to_text
from colloc.objective.series import CUMULATIVE, VALUE, Series

_FEWEST_ROWS = 6
# Agencies correct their totals, so a total may fall by this share of its rise.
_CORRECTIONS = 0.01
_FALL = 1e-4


def totals_warnings(fits: Mapping[str, DatasetFit], on_a_bound: bool) -> list[str]:
    """A warning for each series that never falls and is fitted to something that does."""
    warnings = []
    for name, fit in fits.items():
        for one in series_of(fit).values():
            if one.kind != CUMULATIVE and _never_falls(one) and _model_falls(fit, one, on_a_bound):
                text = to_text(one.expression)
                text = text if one.kind == VALUE else f"the incidence of {text}"
                series = f"{name}: {one.name}" if name else one.name
                warnings.append(
                    f"{series} never falls, but it is fitted to {text}, which does. If it is a "
                    f'running total, write {one.name} = {{ cumulative = "{_inflow(fit, one)}" }}.'
                )
    return warnings


def _never_falls(one: Series) -> bool:
    steps = np.diff(one.observed)
    rise = steps[steps > 0].sum()
    return bool(
        len(one.observed) >= _FEWEST_ROWS
        and rise > 0
        and -steps[steps < 0].sum() <= _CORRECTIONS * rise
    )


def _model_falls(fit: DatasetFit, one: Series, on_a_bound: bool) -> bool:
    """A fit can put the fall off past the data, or stop it by driving the outflow to zero."""
    counted = set(one.expression.names)
    flows = fit.model.flows.values()
    drained = any(flow.source in counted and flow.target not in counted for flow in flows)
    if one.kind == VALUE and counted <= set(fit.model.compartments) and not drained:
        return False
    if drained and on_a_bound:
        return True
    try:
        values = fit.fitted(one.name, np.linspace(0, one.times[-1] * (5 if drained else 1), 200))
    except SolveError:
        return False
    return bool(values.max() - values[-1] > _FALL * abs(values.max()))


def _inflow(fit: DatasetFit, one: Series) -> str:
    if one.kind != VALUE:
        return to_text(one.expression)
    counted = set(one.expression.names)
    inflows = [
        key
        for key, flow in fit.model.flows.items()
        if flow.target in counted and flow.source not in counted
    ]
    return " + ".join(inflows) or "the rate of new cases"
