"""Identifications with a known answer: those of Gumenyuk (2020), and one for SEIR."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import colloc
from problems import models
from problems.studies._common import Floats

END = 10.0
#: The tightest that `colloc.simulate` goes. Its LSODA shares nothing with collocation but f.
TIGHT = 1e-13

#: The paper's grid: one Lobatto interval, too coarse to pass verification.
PAPER_GRID: dict[str, Any] = {"scheme": "lgl", "mesh": (1, 20), "refine": False}


@dataclass(frozen=True)
class Experiment:
    """A model in fractions whose I is seen at `samples` equally spaced times on [0, 10]."""

    model: colloc.Model
    initial: Mapping[str, float]
    samples: int
    known: Mapping[str, float] = field(default_factory=dict)

    def exact_data(self, truth: Mapping[str, float]) -> dict[str, Floats]:
        """Unrounded observations."""
        times, values = np.linspace(0, END, self.samples), {**self.known, **truth}
        run = colloc.simulate(
            self.model, times, initial=self.initial, parameters=values, tolerance=TIGHT
        )
        return {"t": times, "I": run["I"]}

    def problem(self, data: Mapping[str, Any], guesses: Mapping[str, float]) -> colloc.FitProblem:
        """The fit of the guessed parameters, with the paper's bounds."""
        free = {name: colloc.Free(guess, lower=0) for name, guess in guesses.items()}
        return colloc.FitProblem(
            self.model,
            data,
            time="t",
            observe={"I": "I"},
            parameters={**self.known, **free},
            initial=self.initial,
            bounds=dict.fromkeys(self.initial, (0, 1)),
        )


SIR = Experiment(models.sir_vital, {"S": 0.9, "I": 0.1, "R": 0}, 10, {"gamma": 3, "mu": 1})
SIS = Experiment(models.sis, {"S": 0.99, "I": 0.01}, 7)
SEIR = Experiment(models.seir, {"S": 0.97, "E": 0.02, "I": 0.01, "R": 0}, 10, {"sigma": 2})


def err(result: colloc.FitResult) -> float:
    """The paper's Err: the 2-norm of the residuals."""
    return float(np.sqrt(result.objective))
