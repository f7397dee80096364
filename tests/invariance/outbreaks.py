"""Generated outbreaks, each of which can be stated under other names, orders and units."""

from dataclasses import dataclass, field

import numpy as np

import colloc
from colloc import Free
from tests.helpers import integrate

DAYS = np.arange(0, 43, 3.0)
POPULATIONS = {"north": 200_000, "south": 80_000}
COUNTS = ("poisson", "negbin")
_PERIOD, _RECOVERY, _REPORTED = 3, 0.2, 0.4
# Each draws data around the means `m`.
_NOISES = {
    "squares": lambda random, m: random.normal(m, 20),
    "normal": lambda random, m: random.normal(m, 20),
    "laplace": lambda random, m: random.laplace(m, 20),
    "lognormal": lambda random, m: m * random.lognormal(0, 0.1, len(m)),
    "loglaplace": lambda random, m: m * np.exp(random.laplace(0, 0.1, len(m))),
    "poisson": lambda random, m: random.poisson(m),
    "negbin": lambda random, m: random.negative_binomial(30, 30 / (30 + m)),
}


@dataclass(frozen=True)
class Notation:
    """A way to write a problem down. `day` and `person` are one of each in its units."""

    names: dict = field(default_factory=dict)
    reordered: bool = False
    day: float = 1
    person: float = 1

    def __getitem__(self, name):
        """Its own word for `name`. With this, `str.format_map` translates an expression."""
        return self.names.get(name, name)

    def table(self, entries):
        """A dict under its names and in its order."""
        items = [(self[name], value) for name, value in entries.items()]
        return dict(items[::-1] if self.reordered else items)


@dataclass(frozen=True)
class Outbreak:
    """An SIR outbreak in which the new cases and the number ill are both observed.

    Attributes:
        rate: How transmission changes: "constant", "steps", "smoothed" or "switch".
        estimated: Those of "gamma", "I(0)" and "scale" that are estimated too.
    """

    seed: int
    noise: str
    rate: str
    estimated: tuple
    regions: tuple = ("north",)

    def __str__(self):
        return "-".join([self.noise, self.rate, *self.estimated, *self.regions])

    def datum(self, notation):
        """One reported person in the table. Counts stay counts in any unit of the states."""
        return 1 if self.noise in COUNTS else notation.person

    def problem(self, notation):
        day, person, datum = notation.day, notation.person, self.datum(notation)
        flows = {
            "infection": ("{S}", "{I}", "{beta}*{S}*{I}/{N}"),
            "recovery": ("{I}", "{R}", "{gamma}*{I}"),
        }
        flows = {
            key: tuple(part.format_map(notation) for part in flow) for key, flow in flows.items()
        }
        noise = {"noise": self.noise}
        if self.noise == "squares":
            # Smoothing is added to the squares, so these must be free of units.
            noise["weight"] = (20 * datum) ** -2
        observe = {
            "cases": {
                "incidence": notation["infection"],
                "scale": self._value("scale", _REPORTED * datum / person),
            },
            "ill": {"value": notation["I"], "scale": datum / person},
        }
        initial = {
            "S": "{N} - {I}".format_map(notation),
            "I": self._value("I(0)", 200 * person),
            "R": 0,
        }
        parameters = {"beta": self._beta(day), "gamma": self._value("gamma", _RECOVERY / day)}
        datasets = {
            region: colloc.Dataset(
                self._rows(region, notation),
                parameters={notation["N"]: POPULATIONS[region] * person},
            )
            for region in self.regions
        }
        return colloc.FitProblem(
            colloc.Model(flows=notation.table(flows)),
            notation.table(datasets),
            time=notation["t"],
            observe=notation.table({name: keys | noise for name, keys in observe.items()}),
            parameters=notation.table(parameters),
            initial=notation.table(initial),
        )

    def _value(self, name, truth):
        return Free(1.5 * truth, lower=0) if name in self.estimated else truth

    def _beta(self, day):
        course = {
            "constant": {},
            "steps": {"varies": "constant", "every": 24 * day},
            "smoothed": {"varies": "linear", "every": 15 * day, "smooth": 0.1},
            "switch": {"varies": "switch", "at": Free(17 * day)},
        }
        return Free(0.4 / day, lower=0, **course[self.rate])

    def _rows(self, region, notation):
        random = np.random.default_rng([self.seed, POPULATIONS[region]])
        first, last = np.random.default_rng(self.seed).uniform([0.3, 0.24], [0.33, 0.27])

        def rates(t, x):
            share = {"constant": 1, "steps": t > 24, "smoothed": t / 45, "switch": t > 22.5}
            beta = first + (last - first) * share[self.rate]
            infection = beta * x[0] * x[1] / POPULATIONS[region]
            return [-infection, infection - _RECOVERY * x[1]]

        edges = np.r_[DAYS, DAYS[-1] + _PERIOD]
        susceptible, ill = integrate(rates, [POPULATIONS[region] - 200, 200], edges)
        means = {"cases": -_REPORTED * np.diff(susceptible), "ill": ill[:-1]}
        columns = {"t": DAYS * notation.day} | {
            name: _NOISES[self.noise](random, mean) * self.datum(notation)
            for name, mean in means.items()
        }
        order = random.permutation(len(DAYS)) if notation.reordered else slice(None)
        return notation.table({name: values[order] for name, values in columns.items()})
