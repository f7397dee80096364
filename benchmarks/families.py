"""Synthetic fits of any size, each stated for colloc and by hand. The hand's makes the data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import colloc
from benchmarks.rivals.noise import Lognormal, Squares
from benchmarks.rivals.shooting import Shooting
from colloc import Free

_NOISE, _RANGE = 0.05, (1e-4, 20.0)
_SEIR = {
    "infection": ("S", "E", "beta*S*I"),
    "onset": ("E", "I", "sigma*E"),
    "recovery": ("I", "R", "gamma*I"),
}
_ENDEMIC = {"S": 0.7, "E": 0.005, "I": 0.01, "R": 0.285}
_WANING, _YEAR = 0.005, 364


@dataclass(frozen=True)
class Synthetic:
    """A fit, and the unknowns that made its data, in the order of `parameters`."""

    flows: Mapping[str, tuple[str, str, str]]
    data: Mapping[str, Any]
    observe: Mapping[str, Any]
    parameters: Mapping[str, Any]
    initial: Mapping[str, float]
    by_hand: Shooting
    truth: Any
    settings: Mapping[str, Any] = field(default_factory=dict)

    def by_colloc(self) -> colloc.FitResult:
        """A first solve."""
        return colloc.fit(
            colloc.Model(flows=self.flows), self.data, time="t", observe=self.observe,
            parameters=self.parameters, initial=self.initial, raise_on_failure=False,
            **self.settings,
        )  # fmt: skip

    def vector(self, estimates: Mapping[str, Any]) -> Any:
        """colloc's estimates in the order of `truth`."""
        return np.hstack([estimates[name] for name in self.parameters if name in estimates])


def outbreak(rows: int) -> Synthetic:
    """One wave of SEIR over 150 days, with two states seen."""

    def rates(x: Any, _: float, beta: float, sigma: float, gamma: float) -> list[float]:
        return _seirs(x, beta, sigma, gamma, 0.0)

    return _synthetic(
        _SEIR, rates, {"S": 0.999, "E": 0.0, "I": 0.001, "R": 0.0}, ["I", "R"],
        np.linspace(0, 150, rows), [0.5, 0.25, 0.125],
        dict.fromkeys(["beta", "sigma", "gamma"], Free(0.3, *_RANGE)),
    )  # fmt: skip


def on_a_mesh(points: int) -> Synthetic:
    """That outbreak with 100 rows, on a fixed mesh."""
    return replace(outbreak(100), settings={"mesh": (points // 8, 8), "refine": False})


def seasons(years: int) -> Synthetic:
    """Weekly prevalence of an endemic disease whose transmission follows the seasons."""

    def rates(x: Any, t: float, beta: float, swing: float, gamma: float) -> list[float]:
        return _seirs(x, beta * (1 + swing * np.cos(2 * np.pi * t / _YEAR)), 0.25, gamma, _WANING)

    flows = _SEIR | {
        "infection": ("S", "E", f"beta*(1 + swing*cos({2 * np.pi / _YEAR!r}*t))*S*I"),
        "waning": ("R", "S", f"{_WANING}*R"),
    }
    free = {"beta": Free(0.3, *_RANGE), "swing": Free(0.05, 1e-4, 1), "gamma": Free(0.1, *_RANGE)}
    times = np.arange(0, years * _YEAR + 1, 7.0)
    return _synthetic(
        flows, rates, _ENDEMIC, ["I"], times, [0.2, 0.15, 0.14], free | {"sigma": 0.25}, True
    )


def weekly_knots(years: int) -> Synthetic:
    """Daily prevalence of that disease, with a rate of transmission to find for each week."""
    return with_knots(52 * years + 1, years)


def with_knots(count: int, years: int = 3) -> Synthetic:
    """The same, with this many knots spread over the years."""
    knots = np.linspace(0, years * _YEAR, count)

    def rates(x: Any, t: float, beta: Any) -> list[float]:
        return _seirs(x, np.interp(t, knots, beta), 0.25, 0.14, _WANING)

    beta = Free(0.15, *_RANGE, varies="linear", knots=knots.tolist(), smooth=0.3)
    return _synthetic(
        _SEIR | {"waning": ("R", "S", f"{_WANING}*R")}, rates, _ENDEMIC, ["I"],
        np.arange(years * _YEAR + 1.0), 0.2 * (1 + 0.15 * np.cos(2 * np.pi * knots / _YEAR)),
        {"beta": beta, "sigma": 0.25, "gamma": 0.14}, True,
        arguments=lambda p: (p,), smooth=beta.smooth,
    )  # fmt: skip


def ages(states: int, each_its_own: bool = False) -> Synthetic:
    """SIR in age groups that all meet, each seen daily. They share a rate, or have one each."""
    groups = np.arange(states // 3)
    contacts = 0.2 + np.exp(-np.abs(groups[:, None] - groups) / 2)
    contacts /= contacts.sum(axis=1, keepdims=True)
    betas = [f"beta{a if each_its_own else ''}" for a in groups]
    flows = {}
    for a, row in enumerate(contacts.tolist()):
        met = " + ".join(f"{share!r}*I{b}" for b, share in enumerate(row))
        flows[f"infection{a}"] = (f"S{a}", f"I{a}", f"{betas[a]}*S{a}*({met})")
        flows[f"recovery{a}"] = (f"I{a}", f"R{a}", f"gamma*I{a}")

    def rates(x: Any, _: float, beta: Any, gamma: float) -> Any:
        s, i, _r = x.reshape(3, -1)
        infection, recovery = beta * s * (contacts @ i), gamma * i
        return np.concatenate([-infection, infection - recovery, recovery])

    first = np.linspace(2e-3, 2e-4, len(groups))
    names = [f"{kind}{a}" for kind in "SIR" for a in groups]
    initial = dict(zip(names, np.concatenate([1 - first, first, 0 * first]).tolist(), strict=True))
    truth = [*(np.linspace(0.45, 0.25, len(groups)) if each_its_own else [0.35]), 0.14]
    return _synthetic(
        flows, rates, initial, [f"I{a}" for a in groups], np.arange(121.0), truth,
        dict.fromkeys(betas, Free(0.6, *_RANGE)) | {"gamma": Free(0.3, *_RANGE)},
        arguments=lambda p: (p[:-1], p[-1]),
    )  # fmt: skip


def _seirs(x: Any, beta: float, sigma: float, gamma: float, waning: float) -> list[float]:
    s, e, i, r = x
    infection, onset, recovery, loss = beta * s * i, sigma * e, gamma * i, waning * r
    return [loss - infection, infection - onset, onset - recovery, recovery - loss]


def _synthetic(
    flows: Mapping[str, tuple[str, str, str]],
    rates: Callable[..., Any],
    initial: Mapping[str, float],
    seen: list[str],
    times: Any,
    truth: Any,
    parameters: Mapping[str, Any],
    lognormal: bool = False,
    **shooting: Any,
) -> Synthetic:
    start, columns = list(initial.values()), [list(initial).index(name) for name in seen]
    free = [(one.guess, one.lower, one.upper) for one in parameters.values() if type(one) is Free]
    guess, *bounds = np.broadcast_to(free, (len(truth), 3)).T
    exact = Shooting(
        rates, lambda _: start, times, lambda x: x[:, columns], Squares(0), guess, tuple(bounds),
        **shooting,
    )  # fmt: skip
    values = exact.seen(exact.states(np.asarray(truth), 1e-12, mxstep=20_000))
    values *= np.random.default_rng(0).lognormal(0, _NOISE, values.shape)
    noise = {"noise": "lognormal", "sigma": _NOISE} if lognormal else {}
    return Synthetic(
        flows,
        {"t": times} | dict(zip(seen, values.T, strict=True)),
        {name: {"value": name} | noise for name in seen},
        parameters,
        initial,
        replace(exact, noise=Lognormal(values, _NOISE) if lognormal else Squares(values)),
        truth,
    )
