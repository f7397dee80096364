"""The times at which a phase's equations change, whatever the solution."""

import math

import numpy as np

from colloc.arrays import Floats
from colloc.control.statement import Stage
from colloc.model.expression import TIME, substitute, symbol
from colloc.model.switches import find_switches, fixed_breaks

_APART = 1e-6


def hold_times(hold: float, start: float, end: float) -> Floats:
    """When a held control takes a new value, from the start on. The last period may be short."""
    return start + hold * np.arange(
        max(math.ceil((end - start) / hold - _APART), 1), dtype=np.float64
    )


def anchors(stage: Stage, start: float, end: float) -> Floats:
    """The times between these at which a held control, an input or a switch in time changes."""
    holds = [one.hold for one in stage.controls.values() if one.hold and not one.is_fixed]
    times = [np.empty(0), *(hold_times(hold, start, end) for hold in holds)]
    times += [schedule.breaks for schedule in stage.inputs.values()]
    if any(switch.is_fixed for switch in find_switches(stage.expressions)):
        since = substitute(stage.expressions, {TIME: start + symbol(TIME)})
        times.append(start + fixed_breaks(find_switches(since), end - start))
    found, margin = np.sort(np.concatenate(times)), _APART * (end - start)
    found = found[(found > start + margin) & (found < end - margin)]
    return found[np.diff(found, prepend=-np.inf) > 1e-3 * margin]
