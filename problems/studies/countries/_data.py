"""Each country's series: read or generated, then scaled and shifted as the paper does."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import colloc
from problems.models import covid_undetected
from problems.studies.countries._paper import (
    COUNTRIES,
    DELAY_SPAN,
    DERIVATIVE_STEP,
    Country,
)

FILE = "covid_countries_worldometers.csv"
OBSERVE = {"ill": "I", "recovered": "R_o", "deaths": "D"}
GENERATED = {"Generated": Country(1e7, 2.0, (4, 9))}


@dataclass(frozen=True)
class Series:
    """A country's tables in fractions of its population, and the two delays found in them."""

    raw: Any
    prepared: Any
    delays: tuple[Any, Any]


def read(data: str | Path) -> dict[str, Any]:
    """The table of each of the paper's countries that the file, or the folder's file, has."""
    path = Path(data) / FILE if Path(data).is_dir() else Path(data)
    tables = colloc.read_tables(path, "country")
    if not (known := {name: tables[name] for name in COUNTRIES if name in tables}):
        raise colloc.InputError(f"{path}: it has none of the countries {', '.join(COUNTRIES)}.")
    if not next(iter(known.values())).dated:
        raise colloc.InputError(f"{path}: expected a column of dates.")
    return known


def generate() -> dict[str, Any]:
    """Waves of the model itself, under-reported and late, with a total that sticks in December."""
    [(name, country)] = GENERATED.items()
    days, (ill_late, recovered_late) = np.arange(520), country.delays
    rates: dict[str, Any] = {"a_e": "0.17 + 0.06*sin(t/24)", "a_i": 0.1, "kappa": 0.06, "rho": 0.1}
    rates |= {"beta": 0.07, "mu": 0.0015, "gamma_e": 0.01, "gamma_i": 0.005}
    start = {"S": 0.98, "E": 0.002, "I": 0.002, "R_e": 0.008, "R_i": 0.008, "D": 0, "R_o": 0.008}
    true = colloc.simulate(covid_undetected, days, initial=start, parameters=rates)
    ill, recovered, deaths = (
        np.round(true[state][days[20:] - late] * country.population / country.understatement)
        for state, late in (("I", ill_late), ("R_o", recovered_late), ("D", 0))
    )
    dates = np.datetime64("2020-10-01") + days[:-20]
    confirmed = ill + recovered + deaths
    stuck = (dates >= np.datetime64("2021-12-01")) & (dates <= np.datetime64("2021-12-14"))
    recovered[stuck] = recovered[stuck][0]
    columns = {"date": dates, "confirmed": confirmed, "recovered": recovered, "deaths": deaths}
    return {name: colloc.read_table(columns, "date")}


def prepare(table: Any, country: Country) -> Series:
    """Find the delays by the cosine rule, and take them and the understatement out."""
    slopes = [f"{name}_slope" for name in OBSERVE]
    raw = colloc.prepare(
        table,
        [
            {"step": "compute", "expression": "confirmed - recovered - deaths", "into": "ill"},
            {"step": "scale", "columns": list(OBSERVE), "by": 1 / country.population},
            {"step": "derivative", "columns": list(OBSERVE), "into": slopes, "h": DERIVATIVE_STEP},
        ],
    )
    # Deaths set the clock: the ill are matched to them, and then the recovered to the ill.
    span: Mapping[str, Any] = DELAY_SPAN
    ill = colloc.find_delay(raw, "ill", "deaths_slope", **span)
    moved = _earlier(raw, "ill", ill.delay)
    recovered = colloc.find_delay(moved, "recovered_slope", "ill", **span)
    moved = _earlier(moved, "recovered", recovered.delay)
    step = {"step": "scale", "columns": [*OBSERVE, *slopes], "by": country.understatement}
    return Series(raw, colloc.prepare(moved, [step]), (ill, recovered))


def _earlier(table: Any, name: str, delay: float) -> Any:
    step = {"step": "shift", "columns": [name, f"{name}_slope"], "by": -delay}
    return colloc.prepare(table, [step]) if delay else table
