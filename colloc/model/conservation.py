"""The check that a declared population sum is one that the system really keeps.

Births can balance deaths only at the declared total, or only at the given rates, so the check is
numerical: the sum's derivative must vanish at random states that have that total.
"""

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.model.expression import Expression, total
from colloc.model.sums import PLACE, PopulationSum
from colloc.model.system import System

_SAMPLES = 64
_ROUNDING = 1e-10


def check_sums(system: System, declared_sums: list[PopulationSum]) -> list[Expression]:
    """Refuse a sum that the system does not keep. Return what the sums ask of the unknowns."""
    conditions = []
    for declared, population in zip(declared_sums, system.sums, strict=False):
        random = np.random.default_rng(0)
        nudges = random.uniform(-0.3, 0.3, (_SAMPLES, len(system.guess)))
        sizes = np.where(system.guess == 0, 1.0, np.abs(system.guess))
        theta = np.clip(system.guess + nudges * sizes, system.lower, system.upper)
        members = [system.states.index(state) for state in population.states]
        totals = started = system.start(theta)[:, members].sum(axis=1)
        if population.total is not None:
            totals = np.broadcast_to(population.total.evaluate(system.scope(theta)), _SAMPLES)
        _require_kept(system, declared, members, theta, totals)

        if population.total is not None and not np.allclose(started, totals, _ROUNDING, 0):
            if np.ptp(started - totals) <= _ROUNDING * np.abs(totals).max():
                raise InputError(
                    f"initial: the model conserves {declared}, which is {totals[0]:.12g}, but "
                    f"these states start with a sum of {started[0]:.12g}."
                )
            conditions.append(total(system.initial[i] for i in members) - population.total)
    return conditions


def _require_kept(
    system: System, declared: PopulationSum, members: list[int], theta: Floats, totals: Floats
) -> None:
    random = np.random.default_rng(1)
    states = random.uniform(0.1, 1, (_SAMPLES, len(system.states)))
    states[:, members] /= states[:, members].sum(axis=1, keepdims=True)
    shares = states[:, members]
    # Scaled to a total of zero, every state would be zero, where most rates vanish anyway.
    states[:, members] = np.where(
        totals[:, None] == 0, shares - 1 / len(members), shares * totals[:, None]
    )
    times = np.linspace(0, system.end, _SAMPLES)
    # A leak may last only from one switch to the next.
    between = ((system.breaks[1:] + system.breaks[:-1]) / 2)[: _SAMPLES // 2]
    times[1 : 2 * len(between) : 2] = between
    scope = system.scope(theta, times, states)
    rates = np.array([np.broadcast_to(system.rates[i].evaluate(scope), _SAMPLES) for i in members])
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    if (np.abs(rates.sum(axis=0)) > _ROUNDING * np.abs(rates).sum(axis=0)).any():
        raise InputError(
            f"{PLACE}: the equations do not keep {declared} constant: these states' derivatives "
            "do not add up to zero. Look for a term without its match, or drop `conserve`."
        )
