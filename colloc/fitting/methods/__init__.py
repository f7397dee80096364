"""The estimators, one a file. All but collocation see the objective as a function of θ alone."""

from collections.abc import Callable

from colloc.fitting.methods.adjoint.method import adjoint
from colloc.fitting.methods.evolution import evolution
from colloc.fitting.methods.gauss_newton import gauss_newton
from colloc.fitting.methods.nelder_mead import nelder_mead
from colloc.fitting.methods.quasi_solution import quasi_solution
from colloc.fitting.methods.reduced import Outcome
from colloc.fitting.methods.swarm import swarm

COLLOCATION = "collocation"

#: Each takes a `Reduced` problem, and its options as keywords.
METHODS: dict[str, Callable[..., Outcome]] = {
    "adjoint": adjoint,
    "gauss-newton": gauss_newton,
    "quasi-solution": quasi_solution,
    "evolution": evolution,
    "swarm": swarm,
    "nelder-mead": nelder_mead,
}
