"""Systems in which an estimated switch stands still, so that a mesh can have a break on it.

The time τ of a switch is confined to a cell [a, b] between two neighbouring data times. A new time
s runs with t outside the cell, and inside it is stretched so that the cell's middle is always τ:

    t = s + (τ - middle) · hat(s),    dx/ds = (dt/ds) · f(t, x)

Then τ is an ordinary parameter of smooth equations, and the data stay where they are.
A time that is a formula first becomes an unknown of its own, which a condition ties to the formula.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from colloc.model.expression import TIME, Expression, fold, number, substitute, symbol, total
from colloc.model.operations import COMPARISONS
from colloc.model.schedule import LINEAR, Schedule
from colloc.model.system import System

Cells = Mapping[int, tuple[float, float]]


def with_own_days(system: System) -> System:
    """The system with a further unknown for each switch whose time is a formula."""
    timed, scope = system.timed_switches, system.scope(system.guess)
    added = {name: time for name, time in timed.times.items() if name not in system.unknowns}
    return replace(
        system,
        rates=timed.rates,
        unknowns=(*system.unknowns, *added),
        guess=np.append(system.guess, [time.evaluate(scope) for time in added.values()]),
        lower=np.append(system.lower, [-np.inf] * len(added)),
        upper=np.append(system.upper, [np.inf] * len(added)),
        conditions=[*system.conditions, *(symbol(name) - time for name, time in added.items())],
    )


def warped(system: System, cells: Cells) -> System:
    """The system in the stretched time. `cells` has the cell of each switch, by its index."""
    inputs, lower, upper = dict(system.inputs), system.lower.copy(), system.upper.copy()
    middles, shifts, stretches = {}, [], []
    for index, (left, right) in cells.items():
        name, middle = system.unknowns[index], (left + right) / 2
        lower[index], upper[index] = max(lower[index], left), min(upper[index], right)
        if np.isinf(middle):  # outside the horizon, where there is nothing to stretch
            middles[name] = number(2 * np.sign(middle) * system.end)
            continue
        hat = Schedule(LINEAR, np.array([left, middle, right]), known=np.array([0.0, 1.0, 0.0]))
        inputs |= {f"<hat {name}>": hat, f"<slope of hat {name}>": hat.slope}
        middles[name] = number(middle)
        shifts.append((symbol(name) - middle) * symbol(f"<hat {name}>"))
        stretches.append((symbol(name) - middle) * symbol(f"<slope of hat {name}>"))

    shift, stretch = total(shifts), 1 + total(stretches)
    later = {TIME: symbol(TIME) + shift}
    for name, schedule in system.inputs.items():
        if schedule.varies == LINEAR:
            inputs[f"<slope of {name}>"] = schedule.slope
            later[name] = symbol(name) + symbol(f"<slope of {name}>") * shift

    def is_of_times(comparison: Expression) -> bool:
        sides = {side.value for side in comparison.operands}
        return comparison.names == (TIME,) or (TIME in sides and sides <= {TIME, *middles})

    def step(node: Expression, operands: list[Expression]) -> Expression:
        # No other break lies inside a cell, so a comparison of times holds for s as it does for t.
        if node.op in COMPARISONS and is_of_times(node):
            return substitute([node], middles)[0]
        if node.op == "name":
            return later.get(node.value, node)
        return Expression(node.op, tuple(operands), node.value)

    rates = [stretch * rate for rate in fold(system.rates, step)]
    guess = np.clip(system.guess, lower, upper)
    return replace(system, rates=rates, inputs=inputs, guess=guess, lower=lower, upper=upper)


def pinned(system: System, days: Mapping[int, float]) -> System:
    """The system in its own time, with the switches fixed at these times."""
    guess, lower, upper = system.guess.copy(), system.lower.copy(), system.upper.copy()
    for index, day in days.items():
        guess[index] = lower[index] = upper[index] = day
    meanings = {system.unknowns[index]: number(day) for index, day in days.items()}
    rates = substitute(system.rates, meanings)
    return replace(system, rates=rates, guess=guess, lower=lower, upper=upper)
