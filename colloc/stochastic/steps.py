"""Steps of a fixed length: deterministic, with Poisson numbers, and on a random clock."""

from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.model.switches import SAME_TIME
from colloc.stochastic.network import Network


def stepped(
    network: Network,
    times: Floats,
    step: float,
    runs: int = 1,
    random: np.random.Generator | None = None,
    *,
    clock: bool = False,
) -> tuple[Floats, Floats]:
    """The states and flow totals, by name, run and time. Without `random`, the mean moves.

    With `clock`, each move waits a Poisson(1) number of steps, 0 included, after the one before.
    """
    states = np.repeat(network.start[:, None], runs, axis=1)
    totals = np.zeros((len(network.flows), runs))
    record = np.empty((len(times), len(states) + len(totals), runs))
    record[0] = np.vstack([states, totals])
    waits = random.poisson(1, runs) if clock and random else None
    for index in range(1, len(times)):
        left, right = times[index - 1 : index + 1]
        count = max(int(np.ceil((right - left) / step - 1e-9)), 1)
        length = (right - left) / count
        for number in range(count):
            # Rounding must not put a step that starts on a switch before it.
            t = (left + number * length) * (1 + SAME_TIME)
            if waits is None or random is None:
                _move(network, t, length, states, totals, slice(None), random)
                continue
            waits -= 1
            while len(due := np.flatnonzero(waits <= 0)):
                _move(network, t, length, states, totals, due, random)
                waits[due] += random.poisson(1, len(due))
        record[index, : len(states)], record[index, len(states) :] = states, totals
    by_name = record.transpose(1, 2, 0)
    return by_name[: len(states)], by_name[len(states) :]


def _move(
    network: Network,
    t: float,
    length: float,
    states: Floats,
    totals: Floats,
    runs: Any,
    random: np.random.Generator | None,
) -> None:
    """One step of the chosen runs, in place. A flow is drawn once, for both of its ends."""
    before = states[:, runs]
    means = length * network.rates(t, before)
    network.require_countable(means, t)
    moved = random.poisson(means).astype(float) if random else means.copy()
    for source, drains in network.drains.items():
        short = np.flatnonzero(moved[drains].sum(axis=0) > before[source])
        if len(short):
            # Given their sum, Poisson numbers are multinomial, so no flow is favoured.
            held, cells = before[source, short], np.ix_(drains, short)
            shares = means[cells] / means[cells].sum(axis=0)
            moved[cells] = (
                random.multinomial(held.astype(np.int64), shares.T).T if random else held * shares
            )
    after = before + network.change @ moved
    if network.drifts:
        scope = network.scope(t, before)
        for row, drift in network.drifts.items():
            after[row] += length * drift.evaluate(scope)
    if not random:  # Shares of an emptied compartment add up to it only to rounding.
        compartments = after[: len(network.model.compartments)]
        np.maximum(compartments, 0, out=compartments)
    network.require_countable(after, t)
    states[:, runs] = after
    totals[:, runs] += moved
