"""Problems and independent solutions that several test folders share."""

import numpy as np
from scipy.integrate import solve_ivp

import colloc
from problems.tables import boarding_school

SIR = colloc.Model(flows={"infection": ("S", "I", "beta*S*I/N"), "recovery": ("I", "R", "gamma*I")})
SCHOOL_OBJECTIVE = 3874.35732  # from SciPy's least_squares over odeint at 1e-12


def positive(guess=1.0):
    return colloc.Free(guess, lower=0)


def school(**changes):
    arguments = {
        "time": "date",
        "observe": {"in_bed": "I"},
        "parameters": {"N": 763, "beta": positive(), "gamma": positive()},
        "initial": {"S": 760, "I": 3, "R": 0},
    }
    return colloc.FitProblem(SIR, boarding_school(), **arguments | changes)


def integrate(rates, start, times, method="DOP853", atol=1e-14):
    """The states at `times`, a row a state, by a SciPy method that colloc does not use."""
    times = np.asarray(times, dtype=float)
    return solve_ivp(rates, (0, times[-1]), start, method, times, rtol=1e-12, atol=atol).y


def sir_rates(beta, gamma, population=1.0):
    def rates(_, x):
        infection = beta * x[0] * x[1] / population
        return [-infection, infection - gamma * x[1], gamma * x[1]]

    return rates
