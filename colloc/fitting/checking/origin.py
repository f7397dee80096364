"""The warning that the initial state may have been placed at the wrong time."""

import numpy as np

from colloc.fitting.dataset_fit import DatasetFit
from colloc.fitting.layout import Part
from colloc.model.expression import TIME, names_in, substitute
from colloc.objective.series import Series

# Times that begin further from 0 than this many lengths of the data, as years do, count from no
# event of the experiment.
_MOST_SPANS = 5
# The first observation agrees with the initial state within the first share of its own size, and
# contradicts it beyond the second share of the largest observation.
_AGREES, _CONTRADICTS = 0.01, 0.1


def origin_warnings(parts: dict[str, Part], fits: dict[str, DatasetFit]) -> list[str]:
    """A warning for each data set whose initial state was probably meant for the time 0."""
    return [
        f"{name}: "
        * bool(name)
        + f"The initial state was placed at {fit.time} = {fit.clock.label(0)}, where the data "
        f"begin. If it belongs to {fit.time} = 0, as a dose given then does, set `start = 0`. "
        f"Otherwise set `start = {fit.clock.label(0)}`, which removes this warning."
        for name, fit in fits.items()
        if _is_likely_a_slip(parts[name], fit)
    ]


def _is_likely_a_slip(part: Part, fit: DatasetFit) -> bool:
    """Whether the initial state is fixed at values that were not taken from the first row."""
    statement, values, origin = part.statement, part.values, fit.clock.origin
    if fit.clock.dated or not (
        statement.start_assumed and 0 < origin <= _MOST_SPANS * statement.end
    ):
        return False
    # Counts for days or weeks that are numbered from 1 have no period before the first.
    if all(
        one.periods is not None and origin <= np.ptp(one.periods[0]) for one in statement.series
    ):
        return False
    agrees = False
    for one in statement.series:
        if _is_fixed_at_the_start(one, part):
            first = one.observed[one.times == 0].mean()
            gap = abs(fit.fitted(one.name, 0.0) - first)
            if gap > _CONTRADICTS * np.abs(one.observed).max():
                return True
            agrees |= gap < _AGREES * abs(first)
    return not (agrees or names_in(values.initial.values()))


def _is_fixed_at_the_start(one: Series, part: Part) -> bool:
    """Whether it has a row at t = 0 whose value no estimate can change."""
    if one.periods is not None or one.times[0] > 0:
        return False
    (mean,) = substitute([one.mean], part.values.parameters | part.values.initial)
    # A state that starts at 0 is observed as 0, whatever the estimate of its scale.
    trials = np.random.default_rng(0).uniform(size=(len(mean.names), 2))
    scope = dict(zip(mean.names, trials, strict=True)) | {TIME: 0.0, one.counter: 0.0}
    return bool(np.ptp(mean.evaluate(scope)) == 0)
