"""The equilibrium that a population reaches if the infection never arrives."""

from collections.abc import Mapping

import casadi as ca
import numpy as np

from colloc.errors import InputError
from colloc.model.definition import Model
from colloc.model.expression import total
from colloc.model.flows import links, reachable
from colloc.model.infection import Infection
from colloc.model.symbolic import Buffered, to_symbolic

_MOST_STEPS = 400
_SETTLED = 1e-14
_ADVICE = "Give the state at which to measure R0 as `disease_free`."

Scope = Mapping[str, float]


def equilibrium(model: Model, infection: Infection, scope: Scope) -> dict[str, float]:
    """`scope` with the states as they would settle had nobody ever been infected."""
    forward = links(model.flows.values())
    sources = {flow.source for flow in infection.flows.values() if flow.source}
    sources -= set(infection.infected)
    after = reachable(infection.infected, forward)
    start = _returned(model, scope, after - sources, sources)
    settled = _settled(model, infection, start)

    # Those who can be infected again may be the recovered, or a group of their own.
    again = sources & after & reachable(sources - after, forward)
    if any(scope[state] for state in again):
        other = _settled(model, infection, _returned(model, start, again, sources - again))
        size = sum(abs(settled[state]) for state in sources)
        if any(abs(other[state] - settled[state]) > 1e-8 * size for state in sources):
            raise InputError(
                f"R0: those who start in {', '.join(sorted(again))} may or may not owe "
                f"that to an earlier infection. {_ADVICE}"
            )
    if sources and sum(settled[s] for s in sources) <= 1e-12 * sum(start[s] for s in sources):
        raise InputError(
            f"R0: without the infection, nobody stays in {', '.join(sorted(sources))}, so there "
            f"is no equilibrium with anyone to infect. {_ADVICE}"
        )
    return settled


def _returned(model: Model, scope: Scope, emptied: set[str], sources: set[str]) -> dict[str, float]:
    """Those in `emptied` go back to the nearest sources, in proportion to their sizes."""
    back = [(target, source) for source, target in links(model.flows.values())]
    back = [(later, earlier) for later, earlier in back if later not in sources]
    moved = dict(scope)
    for state in (state for state in model.states if state in emptied):
        origins = sorted(reachable([state], back) & sources)
        size = sum(scope[origin] for origin in origins)
        for origin in origins:
            moved[origin] += scope[state] * (scope[origin] / size if size else 1 / len(origins))
        moved[state] = 0.0
    return moved


def _settled(model: Model, infection: Infection, scope: Scope) -> dict[str, float]:
    """Follow the states to rest by ever longer implicit steps, which keep every population sum."""
    # Counters grow for ever, so only the states that bear on the infection are followed.
    uses = [(state, name) for state, rate in model.rates.items() for name in rate.names]
    needed = reachable(infection.infected, uses) - set(infection.infected)
    moving = [state for state in model.states if state in needed]
    held = {name: value for name, value in scope.items() if name not in moving}
    if not moving:
        return held
    traffic = [total(abs(f.rate) for f in model.flows.values() if s in f.ends) for s in moving]
    column, symbols = to_symbolic([*(model.rates[s] for s in moving), *traffic], moving, list(held))
    net, gross = column[: len(moving)], column[len(moving) :]
    outputs = [net, gross, ca.densify(ca.jacobian(net, symbols[0]))]
    evaluate = Buffered(ca.Function("disease_free", symbols, outputs))

    x, fixed = np.array([scope[s] for s in moving]), np.array(list(held.values()))
    step, faint = 0.0, 1e-16 * np.abs(x).max()
    for _ in range(_MOST_STEPS):
        rates, flux, slopes = evaluate(x, fixed)
        if not (np.isfinite(rates).all() and np.isfinite(slopes).all()):
            break
        jacobian = slopes.reshape(len(x), len(x)).T
        rounding = _SETTLED * (flux + np.abs(jacobian) @ (np.abs(x) + faint))
        if (np.abs(rates) <= rounding).all():
            return held | dict(zip(moving, x.tolist(), strict=True))
        modes = np.linalg.eigvals(jacobian)
        modes = modes[np.abs(modes) > 1e-12 * np.abs(modes).max()]
        if not modes.size:
            break
        step = min(2 * step or 0.1 / np.abs(modes).max(), 10 / np.abs(modes).min())
        if (growth := modes.real.max()) > 0:
            # A longer step would be drawn to an unstable equilibrium, such as extinction.
            step = min(step, 0.5 / growth)
        change = np.linalg.solve(np.eye(len(x)) / step - jacobian, rates)
        x = x + change
        # Rounding in a fast exchange can keep a slow state's rate from ever vanishing.
        if step * np.abs(modes).min() > 1 and (np.abs(change) <= 1e-10 * np.abs(x)).all():
            return held | dict(zip(moving, x.tolist(), strict=True))
    raise InputError(f"R0: without the infection, {', '.join(moving)} do not settle. {_ADVICE}")
