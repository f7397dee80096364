"""Steps that read a series at neighbouring times: moving sums and means, and the derivative."""

import numpy as np

from colloc.arrays import Floats
from colloc.data.prepare.policies import checked_counts
from colloc.data.prepare.step import Step
from colloc.data.prepare.timeline import evenly, value_at
from colloc.data.spacing import SLACK
from colloc.data.table import Table
from colloc.errors import InputError

MISSING = ["gap", "skip"]


def moving_sum(step: Step) -> Table:
    """The sum of the counts in a window."""
    return _moving(step, mean=False)


def moving_mean(step: Step) -> Table:
    """The mean of the values in a window."""
    return _moving(step, mean=True)


def _moving(step: Step, *, mean: bool) -> Table:
    times, period, window = step.table.times, step.duration("period"), step.number("window")
    if window > (span := times[-1] - times[0] + period) * (1 + SLACK):
        raise InputError(f"{step.place}, window: {window:g} is longer than the table, {span:g}.")
    count = round(max(window, 0.0) / period)
    if count < 1 or abs(window / period - count) > SLACK * count:
        raise InputError(
            f"{step.place}, window: expected a length of time that is a whole number of periods "
            f"of {period:g}, not {window:g}."
        )
    align = step.choice("align", ["trailing", "centred", "leading", "centered"])
    skip = step.choice("missing", MISSING) == "skip"
    behind = {"trailing": count - 1, "leading": 0}.get(align, count // 2)
    # An even window has no middle row: it is centred by taking half of each of two end rows.
    halved = align.startswith("cent") and count % 2 == 0
    ahead = count + halved - 1 - behind

    def change(column: str, values: Floats) -> Floats:
        if not mean:
            values = checked_counts(step, column, values)
        even = evenly(step, column, values, period)
        if len(even.values) < count + halved:
            return np.full(len(times), np.nan)
        weights = np.r_[0.5, np.ones(count - 1), 0.5] if halved else np.ones(count)
        missing = np.isnan(even.values)
        sums = np.convolve(np.where(missing, 0.0, even.values), weights, "valid")
        found = np.convolve(~missing, weights, "valid")
        found[found < (0.5 if skip else count)] = np.nan
        moved = sums / found if mean else np.where(np.isnan(found), np.nan, sums)
        result = value_at(even.times, np.pad(moved, (behind, ahead), constant_values=np.nan), times)
        if skip and missing.any():
            at = step.listed(even.times[missing])
            step.warn(column, f"has no value at {at}. The windows use the values that there are")
        else:
            warn_of_gaps(step, column, values, result, -behind * period, ahead * period)
        return result

    return step.done(step.each(change))


def derivative(step: Step) -> Table:
    """(f(t − 2h) − 8f(t − h) + 8f(t + h) − f(t + 2h))/12h, which is of fourth order."""
    times, h = step.table.times, step.duration("h")

    def change(column: str, values: Floats) -> Floats:
        f = {k: value_at(times, values, times + k * h) for k in (-2, -1, 1, 2)}
        slope = (8 * (f[1] - f[-1]) - (f[2] - f[-2])) / (12 * h)
        warn_of_gaps(step, column, values, slope, -2 * h, 2 * h)
        return slope

    return step.done(step.each(change))


def warn_of_gaps(
    step: Step, column: str, values: Floats, result: Floats, first: float, last: float
) -> None:
    """List the rows without a result, but for those whose window passes an end of the series."""
    times, slack = step.table.times, SLACK * (last - first)
    if not len(known := times[~np.isnan(values)]):
        return
    inside = (times + first >= known[0] - slack) & (times + last <= known[-1] + slack)
    if (lost := inside & np.isnan(result)).any():
        at = step.listed(times[lost])
        step.warn(column, f"lacks values that are needed at {at}. Those rows are left empty")
