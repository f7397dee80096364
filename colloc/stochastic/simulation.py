"""`simulate_runs`: checks a request, and hands it to one of the methods."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, SolveError, require_count, require_known, require_number
from colloc.model.definition import Model
from colloc.model.expression import symbol
from colloc.model.given import Value
from colloc.model.values import Values, resolve
from colloc.stochastic import limits
from colloc.stochastic.gillespie import gillespie
from colloc.stochastic.network import Network
from colloc.stochastic.runs import Runs
from colloc.stochastic.steps import stepped

STOCHASTIC, DETERMINISTIC = ("poisson", "clock", "gillespie"), ("daily", "ode")
_RUNS = 1000
#: How far steps may stray from the ODE, as a share of a state's largest value, without a warning.
_STRAY = 0.1


class Fitted(Protocol):
    """A model with all its values, such as a fit's result."""

    @property
    def model(self) -> Model: ...
    @property
    def parameters(self) -> Mapping[str, Value]: ...
    @property
    def initial(self) -> Mapping[str, Value]: ...


def simulate_runs(
    model: Model | Fitted,
    until: float,
    *,
    initial: Mapping[str, Value] | None = None,
    parameters: Mapping[str, Value] | None = None,
    method: str = "poisson",
    runs: int | None = None,
    seed: int = 0,
    every: float = 1.0,
    step: float | None = None,
) -> Runs:
    """Run a model many times from t = 0 to `until`, moving whole people along its flows at random.

    Args:
        model: A model, or a fit's result, whose values `initial` and `parameters` then override.
        method: "poisson" steps, the same on a random "clock", or "gillespie", which is exact; or,
            with no chance in them, "daily" steps or the "ode".
        runs: How many; 1,000 by default, and one for a deterministic method.
        every: The spacing of the times that are recorded.
        step: The longest step of "poisson", "clock" and "daily": by default 1, or `every` if less.
    """
    require_known("method", "method", [method], STOCHASTIC + DETERMINISTIC)
    until, every = _positive("until", until), _positive("every", every)
    longest = min(every, 1.0 if step is None else _positive("step", step))
    asked, seed = runs, require_count("seed", seed, least=0)
    runs = _RUNS if runs is None else require_count("runs", runs)
    runs = runs if method in STOCHASTIC else 1
    model, values = _valued(model, parameters, initial, until)
    _require_served(model, method)
    limits.require_room(len(model.states) + len(model.flows), runs, until / every + 1)
    times = np.r_[every * np.arange(max(np.ceil(until / every - 1e-9), 1)), until]
    network = Network(model, values, until)
    warnings = network.round_start() if method in STOCHASTIC else []
    if method in DETERMINISTIC and (asked or 1) > 1:
        warnings.append(f"The method {method!r} is deterministic, so it made one run.")
    if method in ("ode", "gillespie") and step is not None:
        warnings.append(f"The method {method!r} has no fixed step, so `step` was not used.")

    random = np.random.default_rng(seed)
    if method == "ode":
        return replace(_packed(model, "ode", times, network.solution(times)), warnings=warnings)
    if method == "gillespie":
        centre = _solved(network, times) or _daily(network, times, max(longest, until / 1e4))
        events = sum(float(np.abs(np.diff(total)).sum()) for total in centre.totals.values())
        limits.require_few_events(network, runs, events)
        drawn = gillespie(network, times, runs, random)
    else:
        limits.require_quick_steps(network, runs, until / longest, clock=method == "clock")
        centre = _daily(network, times, longest)
        warnings += _step_warnings(centre, _solved(network, times), longest)
        if method == "daily":
            return replace(centre, warnings=warnings)
        drawn = stepped(network, times, longest, runs, random, clock=method == "clock")
    found = _packed(model, method, times, drawn)
    return replace(found, seed=seed, deterministic=centre, warnings=warnings)


def _positive(place: str, value: object) -> float:
    if (number := require_number(place, value)) <= 0:
        raise InputError(f"{place}: expected a time above 0, not {number:g}.")
    return number


def _valued(subject: Any, parameters: Any, initial: Any, until: float) -> tuple[Model, Values]:
    parameters, initial = ({} if given is None else given for given in (parameters, initial))
    if isinstance(subject, Model):
        return subject, resolve(subject, parameters, initial, {}, until)
    if not (isinstance(getattr(subject, "model", None), Model) and hasattr(subject, "initial")):
        raise InputError(
            f"model: expected a colloc.Model or a fit's result, not a {type(subject).__name__}."
        )
    if not (isinstance(parameters, Mapping) and isinstance(initial, Mapping)):
        raise InputError("parameters and initial: expected tables of names and values.")
    # A fit also holds parameters that the equations do not use, such as the share reported.
    others = {name: symbol(name) for name in subject.parameters if name not in parameters}
    parameters, initial = {**subject.parameters, **parameters}, {**subject.initial, **initial}
    clock = getattr(subject, "clock", None)
    return subject.model, resolve(subject.model, parameters, initial, others, until, clock=clock)


def _require_served(model: Model, method: str) -> None:
    if method != "ode" and not model.flows:
        raise InputError(
            f"method: {method!r} moves people along flows, and this model has none: its ODEs give "
            "net changes, not who moves where. Write it with `flows`, or use the method 'ode'."
        )
    if method == "gillespie" and model.odes:
        raise InputError(
            f"method: 'gillespie' is exact only if nothing moves between events, and "
            f"{next(iter(model.odes))!r} follows an ODE. Use the method 'poisson', or write that "
            "state with flows."
        )


def _packed(model: Model, method: str, times: Floats, arrays: tuple[Floats, Floats]) -> Runs:
    kind = np.int64 if method in STOCHASTIC else float
    states = {
        name: values.astype(float if name in model.odes else kind, order="C")
        for name, values in zip(model.states, arrays[0], strict=True)
    }
    totals = dict(zip(model.flows, arrays[1].astype(kind, order="C"), strict=True))
    return Runs(method, None, times, states, totals)


def _daily(network: Network, times: Floats, step: float) -> Runs:
    return _packed(network.model, "daily", times, stepped(network, times, step))


def _solved(network: Network, times: Floats) -> Runs | None:
    """The ODE's run. It can fail where people have no trouble, as at a switch on a state."""
    with suppress(SolveError):
        return _packed(network.model, "ode", times, network.solution(times))
    return None


def _step_warnings(steps: Runs, ode: Runs | None, step: float) -> list[str]:
    # An ODE that drains an empty compartment is no measure of steps, which stop there.
    strays = {
        name: float(np.abs(steps[name] - exact).max() / exact.max())
        for name, exact in (ode.states if ode else {}).items()
        if exact.max() > 0 and exact.min() > -1e-6 * exact.max()
    }
    worst = max(strays, key=strays.__getitem__, default=None)
    if worst is None or strays[worst] <= _STRAY:
        return []
    return [
        f"Steps of {step:g} are long for this model: without chance, they put {worst} off the ODE "
        f"by {strays[worst]:.0%} of its largest value. A shorter `step` comes closer."
    ]
