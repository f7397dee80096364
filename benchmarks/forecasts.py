"""Backtests on the European influenza season of 2024/25 and on Ebola in Sierra Leone."""

from pathlib import Path

import colloc
from benchmarks.cases import reference_folder
from colloc import Free

RATES = {
    "constant": Free(0.3, 0, 5),
    "changing": Free(0.3, 0, 5, varies="linear", every=28, smooth=0.2),
}


def influenza(folder: Path, beta: Free) -> colloc.FitProblem:
    """Weekly detections, from an SIR model whose population is unknown."""
    return colloc.FitProblem(
        colloc.Model(
            flows={"infection": ("S", "I", "beta*S*I/N"), "recovery": ("I", "R", "gamma*I")}
        ),
        folder / "erviss_flu_eu_eea_2024_2025.csv",
        time="week_start",
        observe={"inf_all": {"incidence": "infection", "noise": "negbin", "size": 10}},
        parameters={"N": Free(1e6, 1e4, 1e8), "beta": beta, "gamma": 0.25},
        initial={"S": "N - I", "I": Free(100, 0, 1e4), "R": 0},
    )


def ebola(folder: Path, beta: Free) -> colloc.FitProblem:
    """Weekly confirmed onsets, from an SEIR model with assumed periods of 10 and 7 days."""
    daily = colloc.read_table(folder / "ebola_sierra_leone_2014.csv", "date")
    flows = {
        "infection": ("S", "E", "beta*S*I/N"),
        "onset": ("E", "I", "E/10"),
        "removal": ("I", "R", "I/7"),
    }
    return colloc.FitProblem(
        colloc.Model(flows=flows),
        colloc.prepare(daily, [{"step": "weekly_totals", "columns": "confirmed"}]),
        observe={"confirmed": {"incidence": "onset", "noise": "negbin"}},
        parameters={"N": 7e6 if beta.varies else Free(2e4, 1e3, 7e6), "beta": beta},
        initial={"S": "N - E - I", "E": "I", "I": Free(10, 0, 400), "R": 0},
    )


def main() -> None:
    """Print the scores of each model beside the baseline's."""
    if not (reference := reference_folder()):
        print("forecasts: skipped, because COLLOC_REFERENCE is not set.")
        return
    for outbreak in (influenza, ebola):
        for name, beta in RATES.items():
            print(f"\n{outbreak.__name__}, with a {name} rate of transmission")
            print(colloc.backtest(outbreak(reference / "data", beta)), flush=True)
