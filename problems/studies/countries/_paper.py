"""What Kokurin, Gavrilova and Cheha Mohamed (2025) chose and found, from their tables 1 to 5."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Country:
    """A country's size, and the paper's figures for it. Triples are for Algorithms 1, 2 and 3.

    Attributes:
        understatement: λ, excess deaths over reported deaths.
        delays: Of the ill and of the recovered, behind the deaths.
    """

    population: float
    understatement: float
    delays: tuple[int, int]
    discrepancy: tuple[float, ...] = ()
    lg_danger: tuple[float, ...] = ()


COUNTRIES = {
    "Russia": Country(145.934e6, 2.8, (9, 20), (0.013, 0.014, 0.004), (-4.59, -3.62, -5.26)),
    "Armenia": Country(2.963e6, 2.1, (3, 8), (0.022, 0.010, 0.015), (-3.01, -3.71, -4.05)),
    "Kazakhstan": Country(18.777e6, 4.6, (1, 6), (0.023, 0.027, 0.009), (-4.56, -4.17, -5.86)),
    "Argentina": Country(45.196e6, 1.3, (-8, -3), (0.014, 0.015, 0.008), (-4.43, -5.01, -5.40)),
    "Canada": Country(37.856e6, 1.0, (-15, -10), (0.008, 0.017, 0.022), (-5.17, -5.47, -5.58)),
    "Germany": Country(83.784e6, 1.0, (-20, -13), (0.049, 0.036, 0.015), (-5.76, -5.46, -5.77)),
    "Denmark": Country(5.792e6, 1.2, (-20, -14), (0.023, 0.048, 0.096), (-5.78, -5.92, -6.28)),
}

EDGES = (*(f"2021-{month:02}-01" for month in range(1, 12, 2)), "2022-01-01")
DELAY_SPAN = {"from_": "2021-01-01", "until": "2021-10-31"}
DERIVATIVE_STEP = 5

# The first window's guesses. Algorithms 1 and 2 take beta and mu from each window's data.
GUESSES = {"kappa": 0.01, "rho": 0.06, "beta": 0.03, "mu": 0.06}
GUESSES |= {"gamma_e": 0.01, "gamma_i": 0.15, "a_e": 0.36, "a_i": 0.23}
RAW_GUESSES = GUESSES | {"kappa": 0.06, "rho": 0.07, "a_e": 0.1, "a_i": 0.2}
RAW_GUESSES |= {"gamma_e": 0.0, "gamma_i": 0.0}
# E(0) over I(0), and R_e(0) over R_o(0).
MULTIPLES, RAW_MULTIPLES = (12.0, 6.0), (2.0, 2.0)

#: The paper's four forecasts: the country, the way of fitting and the window's number.
FORECASTS = (
    ("Russia", "algorithm_1", 0),
    ("Kazakhstan", "algorithm_1", 3),
    ("Denmark", "algorithm_2", 0),
    ("Germany", "algorithm_2", 2),
)
