"""The ten reference cases, each from its table, with a right-hand side written by hand."""

from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.rivals.noise import Counts, Lognormal, Squares
from benchmarks.rivals.shooting import Shooting


def school(table: Path) -> Shooting:
    in_bed = _read(table, 1)

    def rates(x: Any, _: float, beta: float, gamma: float) -> list[float]:
        s, i, _r = x
        infection = beta * s * i / 763
        return [-infection, infection - gamma * i, gamma * i]

    days = np.arange(len(in_bed), dtype=float)
    return Shooting(rates, lambda p: [760, 3, 0], days, lambda x: x[:, 1], Squares(in_bed), [1, 1])


def seird(table: Path) -> Shooting:
    data = _read(table)

    def rates(x: Any, _: float, beta: float, sigma: float, gamma: float, mu: float) -> list[float]:
        s, e, i, _r, _d = x
        infection = beta * s * i / 1e6
        return [-infection, infection - sigma * e, sigma * e - (gamma + mu) * i, gamma * i, mu * i]

    return Shooting(
        rates, lambda p: [999_800, 100, 100, 0, 0], data[:, 0], lambda x: x[:, 2:],
        Squares(data[:, 1:], np.sqrt([2.5e-11, 1e-12, 6.25e-10])),
        [0.3, 0.3, 0.1, 0.01], (1e-4, 20),
    )  # fmt: skip


def marine(table: Path) -> Shooting:
    data = _read(table)

    def rates(y: Any, _: float, growth: Any, loss: Any) -> Any:
        change = -loss * y
        change[1:] += growth * y[:-1]
        return change

    return Shooting(
        rates, lambda p: p[15:], data[:, 0], lambda y: y, Squares(data[:, 1:]),
        [0.1] * 15 + list(data[0, 1:]), arguments=lambda p: (p[:7], p[7:15] + np.append(p[:7], 0)),
    )  # fmt: skip


def year(table: Path) -> Shooting:
    days, observed = _read(table).T
    knots = 7.0 * np.arange(53)

    def rates(x: Any, t: float, beta: Any, interpolate: Any = np.interp) -> list[float]:
        s, e, i, r = x
        infection = interpolate(t, knots, beta) * s * i
        return [
            0.005 * r - infection,
            infection - 0.25 * e,
            0.25 * e - 0.14 * i,
            0.14 * i - 0.005 * r,
        ]

    return Shooting(
        rates, lambda p: [0.998, 0.001, 0.001, 0], days, lambda x: x[:, 2],
        Lognormal(observed, 0.05), [0.15] * 53, (1e-4, 20), lambda beta: (beta,), smooth=0.3,
    )  # fmt: skip


def lorenz(table: Path) -> Shooting:
    data = _read(table)

    def rates(state: Any, _: float, sigma: float, rho: float, b: float) -> list[float]:
        x, y, z = state
        return [sigma * (y - x), x * (rho - z) - y, x * y - b * z]

    return Shooting(
        rates, lambda p: p[3:], data[:, 0], lambda x: x[:, ::2], Squares(data[:, 1:]),
        [3, 10, 1, -5, 0, 25], ([0] * 3 + [-np.inf] * 3, [100] * 3 + [np.inf] * 3),
        lambda p: tuple(p[:3]), signed=3,
    )  # fmt: skip


def gasoil(table: Path) -> Shooting:
    data = _read(table)

    def rates(y: Any, _: float, k1: float, k2: float, k3: float) -> list[float]:
        square = y[0] ** 2
        return [-(k1 + k3) * square, k1 * square - k2 * y[1]]

    return Shooting(rates, lambda p: [1, 0], data[:, 0], lambda y: y, Squares(data[:, 1:]), [1] * 3)


def methanol(table: Path) -> Shooting:
    data = _read(table)

    def rates(y: Any, _: float, *k: float) -> list[float]:
        (y1, y2, _y3), (k1, k2, k3, k4, k5) = y, k
        share = k1 * y1 / ((k2 + k5) * y1 + y2)
        return [
            share * y2 - (2 * k2 + k3 + k4) * y1,
            share * (k2 * y1 - y2) + k3 * y1,
            share * (y2 + k5 * y1) + k4 * y1,
        ]

    noise = Squares(data[:, 1:])
    return Shooting(rates, lambda p: [1, 0, 0], data[:, 0], lambda y: y, noise, [1] * 5)


def pinene(table: Path) -> Shooting:
    data = _read(table)

    def rates(y: Any, _: float, *k: float) -> list[float]:
        (y1, _y2, y3, _y4, y5), (k1, k2, k3, k4, k5) = y, k
        exchange = k4 * y3 - k5 * y5
        return [-(k1 + k2) * y1, k1 * y1, k2 * y1 - k3 * y3 - exchange, k3 * y3, exchange]

    times, noise = np.append(0, data[:, 0]), Squares(data[:, 1:])
    return Shooting(rates, lambda p: [100, 0, 0, 0, 0], times, lambda y: y[1:], noise, [1e-4] * 5)


def niamey(table: Path) -> Shooting:
    cases = _read(table, 2)

    def rates(x: Any, _: float, beta: float, reported: float) -> list[float]:
        s, i, _total = x
        infection = beta * s * i / 769_454
        return [-infection, infection - 0.6 * i, reported * infection]

    return Shooting(
        rates, lambda p: [769_454 - p[2], p[2], 0], np.arange(len(cases) + 1.0), _new_cases,
        Counts(cases), [1.5, 0.1, 100], (0, [20, 1, 1e5]), lambda p: tuple(p[:2]),
    )  # fmt: skip


def europe_flu(table: Path) -> Shooting:
    cases = _read(table, 7)

    def rates(x: Any, _: float, population: float, beta: float) -> list[float]:
        s, i, _total = x
        infection = beta * s * i / population
        return [-infection, infection - 0.25 * i, infection]

    return Shooting(
        rates, lambda p: [p[0] - p[2], p[2], 0], 7.0 * np.arange(len(cases) + 1), _new_cases,
        Counts(cases, size=10), [1e6, 0.3, 100], ([1e4, 0, 0], [1e8, 5, 1e4]),
        lambda p: tuple(p[:2]),
    )  # fmt: skip


def _new_cases(states: Any) -> Any:
    return np.diff(states[:, -1], axis=0)


def _read(table: Path, column: int | None = None) -> Any:
    return np.loadtxt(table, delimiter=",", skiprows=1, usecols=column)
