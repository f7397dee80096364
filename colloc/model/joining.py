"""Several systems side by side as one, which is how several data sets become one fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from colloc.model.expression import TIME, Expression, apply, substitute, symbol
from colloc.model.settling import Settling
from colloc.model.sums import PopulationSum
from colloc.model.system import System


def renaming(names: Mapping[str, str]) -> dict[str, Expression]:
    """New names as meanings to substitute."""
    return {old: symbol(new) for old, new in names.items()}


def renamed(system: System, names: Mapping[str, str]) -> System:
    """The system with new names for all its states, unknowns and inputs."""
    meanings = renaming(names)

    def each(given: Sequence[str]) -> tuple[str, ...]:
        return tuple(names[name] for name in given)

    return replace(
        system,
        states=each(system.states),
        unknowns=each(system.unknowns),
        rates=substitute(system.rates, meanings),
        initial=substitute(system.initial, meanings),
        conditions=substitute(system.conditions, meanings),
        sums=[PopulationSum(each(population.states)) for population in system.sums],
        inputs={
            names[key]: replace(one, names=each(one.names)) for key, one in system.inputs.items()
        },
        settlings=tuple(
            Settling(
                renamed(one.system, names),
                {names[key]: substitute([new], meanings)[0] for key, new in one.resets.items()},
            )
            for one in system.settlings
        ),
    )


def joined(systems: Sequence[System]) -> System:
    """One system of all the states. Unknowns of the same name are one unknown.

    A system that ends before the others stands still from then on, so that nothing that happens
    past its data can spoil the fit.
    """
    end = max(system.end for system in systems)
    ranges: dict[str, tuple[float, float, float]] = {}
    for system in systems:
        for name, guess, lower, upper in zip(
            system.unknowns, system.guess, system.lower, system.upper, strict=True
        ):
            _, least, most = ranges.get(name, (guess, lower, upper))
            # Only the time of a switch can differ here, through the horizons that confine it.
            ranges[name] = guess, min(lower, least), max(upper, most)
    guesses, lowers, uppers = np.array(list(ranges.values())).reshape(-1, 3).T
    return System(
        states=tuple(state for system in systems for state in system.states),
        rates=[
            rate if system.end == end else apply("where", symbol(TIME) < system.end, rate, 0)
            for system in systems
            for rate in system.rates
        ],
        initial=[start for system in systems for start in system.initial],
        state_lower=np.concatenate([system.state_lower for system in systems]),
        state_upper=np.concatenate([system.state_upper for system in systems]),
        unknowns=tuple(ranges),
        guess=guesses,
        lower=lowers,
        upper=uppers,
        end=end,
        sums=[population for system in systems for population in system.sums],
        conditions=list({c.names: c for system in systems for c in system.conditions}.values()),
        inputs={name: one for system in systems for name, one in system.inputs.items()},
        blocks=tuple(size for system in systems for size in system.blocks),
        settlings=tuple(one for system in systems for one in system.settlings),
    )
