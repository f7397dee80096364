"""The adaptive SEIRD, and a region's data in the form that it is fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import colloc
from problems.studies._common import Floats

DAYS, WINDOW, FIRST_DAY = 130, 14, np.datetime64("2020-03-22")
SERIES = ("confirmed", "recovered", "deaths")
_CASES, _ISOLATION = "covid_russia_regions_2020.csv", "yandex_self_isolation_2020.csv"
# Each city's region in the table of cases, and that region's population.
_REGIONS = {"Moscow": ("Moscow", 12_506_468), "Samara": ("Samara Oblast", 3_193_514)}
_FLOWS = {"recovered": "recovery", "deaths": "death"}

MODEL = colloc.Model(
    flows={
        "infection": ("S", "E", "beta0*where(t < t_g, g1, g2)/(1 + exp(c1*(Si - c2)))*S*I/N"),
        "onset": ("E", "I", "sigma*E"),
        "recovery": ("I", "R", "(1 - alpha)*gamma*I"),
        "death": ("I", "D", "alpha*rho*I"),
    },
    name="Adaptive SEIRD",
)
BOUNDS = {
    "beta0": (0.2, 3.5), "c1": (0, 1), "c2": (0, 5), "sigma": (0, 1), "gamma": (0.1, 0.2),
    "alpha": (0, 1), "rho": (0, 1), "t_g": (40, DAYS - 1), "g1": (0, 1), "g2": (0, 1),
}  # fmt: skip


@dataclass(frozen=True)
class Region:
    """`totals` has a row for each series, from WINDOW days before the first day."""

    name: str
    population: float
    totals: Floats
    isolation: Floats

    @property
    def increases(self) -> Floats:
        """The growth of each series over the WINDOW days up to each day."""
        return self.totals[:, WINDOW:] - self.totals[:, :-WINDOW]

    @property
    def means(self) -> Floats:
        """The mean of each running total."""
        means: Floats = self.totals[:, WINDOW:].mean(axis=1)
        return means

    @property
    def balanced(self) -> Floats:
        """The weights mean(deaths)/mean(series)."""
        weights: Floats = self.means[-1] / self.means
        return weights

    def problem(self, weights: Sequence[float]) -> colloc.FitProblem:
        """I against the increase in cases, and the increases of R and D against their own."""
        t, increases = np.arange(DAYS), self.increases
        data = {"t": t, "Si": self.isolation, "confirmed": increases[0]}
        observe: dict[str, Any] = {"confirmed": {"value": "I", "weight": weights[0]}}
        for row, (name, flow) in enumerate(_FLOWS.items(), start=1):
            # The first windows reach back before t = 0. The model answers only for the rest.
            since = self.totals[row, WINDOW:] - self.totals[row, WINDOW]
            data[f"early {name}"] = np.where(t < WINDOW, since, np.nan)
            data[name] = np.where(t < WINDOW, np.nan, increases[row])
            weight = {"weight": weights[row]}
            observe[f"early {name}"] = {"cumulative": flow, **weight}
            observe[name] = {"incidence": flow, "period": WINDOW, "period_ends": True, **weight}
        free = {name: colloc.Free(sum(ends) / 2, *ends) for name, ends in BOUNDS.items()}
        return colloc.FitProblem(
            MODEL, data, time="t", observe=observe,
            parameters={**free, "N": self.population, "Si": colloc.Measured("Si")},
            initial=_start(self.population, float(increases[0, 0])),
        )  # fmt: skip

    def modelled(self, problem: colloc.FitProblem, estimates: Any) -> Floats:
        """The model's counterpart of `increases`."""
        series = problem.simulate(estimates)
        before = self.totals[1:, WINDOW, None] - self.totals[1:, :WINDOW]
        rows = [
            np.r_[known + series[f"early {name}"], series[name]]
            for name, known in zip(_FLOWS, before, strict=True)
        ]
        return np.array([series["confirmed"], *rows])


def read_regions(data: str | Path) -> list[Region]:
    """Moscow and Samara, from a folder, or from the table of cases with the index beside it."""
    path = Path(data)
    cases = path / _CASES if path.is_dir() else path
    regions = []
    for city, (region, population) in _REGIONS.items():
        table = colloc.read_table(cases, "date", where={"region": region})
        totals = np.array([_daily(table, name, -WINDOW, f"{cases}, {region}") for name in SERIES])
        if not (totals[:, WINDOW:].any(axis=1).all() and totals[0, WINDOW] > totals[0, 0]):
            raise colloc.InputError(
                f"{cases}, {region}: the study needs new cases in the {WINDOW} days up to "
                f"{FIRST_DAY}, and some recoveries and deaths later."
            )
        beside = cases.with_name(_ISOLATION)
        index = colloc.read_table(beside, "date", where={"city": city})
        isolation = _daily(index, "isolation_index", 0, f"{beside}, {city}")
        regions.append(Region(city, population, totals, isolation))
    return regions


def generated_region() -> Region:
    """Counts drawn around the model, with a switch on day 50."""
    t, population, random = np.arange(DAYS), 3e6, np.random.default_rng(0)
    isolation = 1.5 + 2 * np.exp(-(((t - 25) / 35) ** 2)) + 0.7 * (t % 7 < 2)
    truth = (0.6, 0.5, 3.5, 0.3, 0.12, 0.3, 0.01, 50, 0.8, 0.12)
    given: dict[str, float | colloc.Measured] = {
        "N": population,
        "Si": colloc.Measured(isolation.tolist(), t.tolist()),
    }
    states = colloc.simulate(
        MODEL, t, initial=_start(population, 50),
        parameters={**dict(zip(BOUNDS, truth, strict=True)), **given},
    )  # fmt: skip
    totals = np.zeros((len(SERIES), WINDOW + DAYS))
    for day, cases in enumerate(random.poisson(states["I"])):
        totals[0, WINDOW + day] = totals[0, day] + cases
    totals[1:, WINDOW + 1 :] = random.poisson(np.diff([states["R"], states["D"]])).cumsum(axis=1)
    return Region("Generated", population, totals, isolation)


def _start(population: float, cases: float) -> dict[str, float]:
    return {"S": population - 2 * cases, "E": cases, "I": cases, "R": 0, "D": 0}


def _daily(table: Any, name: str, first: int, place: str) -> Floats:
    """A column on each day from `first` to the last. One that begins at 0 was 0 before."""
    if not table.dated:
        raise colloc.InputError(f"{place}: expected dates in the column 'date'.")
    days, values = FIRST_DAY + np.arange(first, DAYS), table[name]
    known = dict(zip(table.times, values, strict=True))
    found = np.array([known.get(day, np.nan) for day in days.astype(float)])
    if values[0] == 0:
        found[days.astype(float) < table.times[0]] = 0
    if len(missing := days[np.isnan(found)]):
        raise colloc.InputError(
            f"{place}: {name!r} is needed for each day from {days[0]} to {days[-1]}. "
            f"It lacks {len(missing)}, the first on {missing[0]}."
        )
    return found
