"""Gillespie's direct method: one person moves at a time, in every run at once.

Rates that change in time are thinned: events are proposed at a rate that is sure to be no lower
than the true one, and each is kept with the ratio of the two. That leaves the method exact.
"""

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.errors import InputError
from colloc.model.expression import TIME
from colloc.model.schedule import WEEKLY
from colloc.model.switches import inside
from colloc.stochastic import limits
from colloc.stochastic.enclosure import Range, ceilings
from colloc.stochastic.network import Network

_WINDOWS = 256


def gillespie(
    network: Network, times: Floats, runs: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The states and flow totals, by name, run and time."""
    flows, end = len(network.flows), times[-1]
    windows = _Windows(network, end) if network.varies else None
    # The last flow stands for a proposal that was not kept, and the last time for all later ones.
    change = np.c_[network.change, np.zeros(len(network.start))]
    counts = np.zeros((flows + 1, runs, len(times) + 1))
    alive, t = np.arange(runs), np.zeros(runs)
    states, work = np.repeat(network.start[:, None], runs, axis=1), 0.0
    while len(alive):
        waits = random.standard_exponential(len(alive))
        if windows:
            ceiling, edge = windows.ceiling(t, states)
            t = _later(t, waits, ceiling)
            proposed, t = t < edge, np.minimum(t, edge)
            sums = _running_sums(network.rates(t, states)) * proposed
        else:
            sums = _running_sums(network.rates(t, states))
            ceiling = sums[-1]
            t = _later(t, waits, ceiling)
        chosen = (sums <= ceiling * random.random(len(alive))).sum(axis=0)
        counts[chosen, alive, np.maximum(np.searchsorted(times, t), 1)] += 1
        states += change.take(chosen, axis=1)
        if t.max() >= end:
            going = t < end
            alive, t, states = alive[going], t[going], states.compress(going, axis=1)
        work += limits.event_work(network, len(alive))
        limits.require_quick_events(work)
    totals = counts[:flows, :, :-1].cumsum(axis=2)
    return network.start[:, None, None] + np.tensordot(network.change, totals, axes=1), totals


def _later(t: Floats, waits: Floats, rate: Floats) -> Floats:
    with np.errstate(divide="ignore", over="ignore"):
        return t + waits / np.abs(rate)  # A rate of -0.0 must wait for ever too.


def _running_sums(rates: Floats) -> Floats:
    """In place. For a few long rows this is many times faster than `cumsum`."""
    for row in range(1, len(rates)):
        rates[row] += rates[row - 1]
    return rates


class _Windows:
    """Short stretches of time, with no knot inside, and the range of each input on them."""

    def __init__(self, network: Network, end: float) -> None:
        knots = [schedule.knots for schedule in network.inputs.values()]
        edges = np.unique(np.r_[np.linspace(0, end, _WINDOWS + 1), network.system.breaks, *knots])
        self._network, self._edges = network, edges[(edges >= 0) & (edges <= end)]
        left, right = self._edges[:-1], self._edges[1:]
        ends = np.array([inside(left, left, right), inside(right, left, right)])
        self._ranges = {TIME: np.sort(ends, axis=0)}
        for name, schedule in network.inputs.items():
            self._ranges[name] = np.sort(schedule.at(ends), axis=0)
            if schedule.varies == WEEKLY:
                week = schedule.at(schedule.knots[0] + np.arange(7))
                self._ranges[name][:] = [[week.min()], [week.max()]]

    def ceiling(self, t: Floats, states: Floats) -> tuple[Floats, Floats]:
        """A bound on each run's total rate while nobody moves, and the time until it holds."""
        network = self._network
        window: Indices = np.searchsorted(self._edges, t, side="right") - 1
        scope = dict(zip(network.model.states, states, strict=True)) | {
            name: Range(*ends.take(window, axis=1)) for name, ends in self._ranges.items()
        }
        highest = np.maximum(network.stacked(ceilings(network.flows, scope), states), 0)
        if not highest.max() < np.inf:
            row, run = np.argwhere(~np.isfinite(highest))[0]
            raise InputError(
                f"model.flows.{list(network.model.flows)[row]}: its rate changes in time, and no "
                f"bound on it was found near t = {t[run]:g}, so 'gillespie' could not be exact. "
                "Use the method 'poisson' with a short `step`."
            )
        return highest.sum(axis=0), self._edges[window + 1]
