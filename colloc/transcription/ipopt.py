"""IPOPT on an assembled objective and constraints, with the scaling as a parameter."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, is_out_of_memory
from colloc.interrupts import raise_if_interrupted, seconds_left
from colloc.model.symbolic import Buffered, dense
from colloc.transcription.assembly import Assembly, Graph, plus, times

_DEFAULTS = {
    "print_level": 0,
    "sb": "yes",
    "option_file_name": "",  # an ipopt.opt in the working folder must not change an answer
    # A run that needs more than these is lost, and slow; another start is cheaper.
    "max_iter": 100,
    "max_resto_iter": 20,
    "diverging_iterates_tol": 1e15,
    "acceptable_tol": 3e-7,
    "acceptable_iter": 4,
    "nlp_scaling_method": "none",
    # A bound can be the edge of a logarithm's domain, so it is never relaxed.
    "bound_relax_factor": 0.0,
    # Starts are close to the answer: do not push them off their bounds, or let the barrier pull.
    "bound_push": 1e-8,
    "bound_frac": 1e-8,
    "mu_init": 1e-13,
    "bound_mult_init_method": "mu-based",
    "compl_inf_tol": 1e-12,
    # From zero multipliers the first step is a Gauss-Newton step, and a factorisation is saved.
    "constr_mult_init_max": 0.0,
    "fast_step_computation": "yes",
    # The problem arrives scaled and nearly banded, so MUMPS's own preparation only costs time.
    "mumps_scaling": 0,
    "mumps_permuting_scaling": 0,
}
# Of MUMPS's orderings the first is quickest, but only the second stays linear in the size of the
# NLP, whose unknowns are dense columns. With many states both fill in far more than the third.
_AMF, _QAMD, _METIS = 2, 6, 5
_SMALL, _WIDE = 1000, 14
#: For stiff systems, where the quick linear algebra misjudges the inertia of the Newton matrix.
CAREFUL = {"mumps_scaling": 77, "mumps_pivtol": 1e-3, "fast_step_computation": "no"}
_FINISHED = {"Solve_Succeeded", "Solved_To_Acceptable_Level", "Search_Direction_Becomes_Too_Small"}
# Whatever tolerance IPOPT was given, a point further than this from stationary is no optimum.
_STATIONARY = 1e-6
# MUMPS keeps global state, so no two threads may be inside it.
_ONE_AT_A_TIME = threading.Lock()
# These can name a library that IPOPT loads only when it runs, such as one of the HSL solvers.
_LOADING = ("linear_solver", "linear_system_scaling", "nlp_scaling_method", "hsllib", "pardisolib")


@dataclass(frozen=True)
class Scaling:
    """The typical size of each variable, of each constraint and of the objective."""

    variables: Floats
    constraints: Floats
    objective: float


@dataclass(frozen=True)
class Run:
    """Where IPOPT ended, in unscaled variables.

    The multipliers are those of objective + multipliers · constraints + bound_multipliers · w.
    """

    w: Floats
    status: str
    iterations: int
    succeeded: bool
    multipliers: Floats
    bound_multipliers: Floats


class Ipopt:
    """Minimises `objective(w)` subject to bounds on `constraints(w)` and on w.

    `width` is the most states that act on each other.
    """

    def __init__(self, objective: Assembly, constraints: Assembly, width: int = 1) -> None:
        rows, size = constraints.shape
        self._rows = rows
        self._ordering = _METIS if width >= _WIDE else _AMF if size < _SMALL else _QAMD
        x, lam_f, lam_g = ca.MX.sym("x", size), ca.MX.sym("lam_f"), ca.MX.sym("lam_g", rows)
        p = ca.MX.sym("p", size + 1 + rows)
        sizes, f_factor, g_factors = ca.vertsplit(p, [0, size, size + 1, size + 1 + rows])
        w, columns = times(x, sizes), ca.diag(sizes)
        cost, conditions = Graph(objective, w), Graph(constraints, w)
        f, g = times(f_factor, cost.value()), times(g_factors, conditions.value())

        # IPOPT reads the gradient as dense, and fails at random when it is not.
        gradient = times(times(f_factor, sizes), dense(cost.jacobian().T))
        jacobian = ca.mtimes([ca.diag(g_factors), conditions.jacobian(), columns])
        hessian = plus(
            cost.hessian(times(f_factor, lam_f)), conditions.hessian(times(g_factors, lam_g))
        )
        hessian = ca.mtimes([columns, ca.triu(hessian), columns])
        self._nlp = {"x": x, "p": p, "f": f, "g": g}
        # These two must return f and g as well, which IPOPT never reads from them.
        self._derivatives = {
            "grad_f": ca.Function("grad_f", [x, p], [ca.MX(1, 1), gradient]),
            "jac_g": ca.Function("jac_g", [x, p], [ca.MX(rows, 1), jacobian]),
            "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
        }
        self._jacobian = Buffered(self._derivatives["jac_g"])
        self._jacobian_rows = np.array(jacobian.row(), dtype=np.intp)
        self._calls: dict[str, Buffered] = {}

    def solver(self, options: Mapping[str, Any]) -> Any:
        """CasADi's function for IPOPT with these options."""
        settings = self._derivatives | {
            "ipopt": _DEFAULTS | {"mumps_pivot_order": self._ordering} | dict(options),
            "no_nlp_grad": True,
            "calc_lam_p": False,
            "print_time": False,
            "show_eval_warnings": False,
        }
        return ca.nlpsol("nlp", "ipopt", self._nlp, settings)

    def largest_terms(self, w: Floats, sizes: Floats) -> Floats:
        """The largest term of each constraint, for variables of these sizes."""
        _, terms = self._jacobian(w / sizes, np.concatenate([sizes, np.ones(1 + self._rows)]))
        largest = np.zeros(self._rows)
        np.maximum.at(largest, self._jacobian_rows, np.where(np.isfinite(terms), abs(terms), 0.0))
        return np.where(largest > 0, largest, 1.0)

    def run(
        self,
        w: Floats,
        bounds: tuple[Floats, Floats],
        sides: tuple[Floats, Floats],
        scaling: Scaling,
        options: Mapping[str, Any],
    ) -> Run:
        """Solve from `w`, within the `bounds` of w and the `sides` of the constraints."""
        raise_if_interrupted()
        if (seconds := seconds_left()) < np.inf:
            # An option cannot be changed in a solver that is built, so this one is not kept.
            call = self._built({"max_wall_time": max(seconds, 1e-3), **options})
        else:
            call = self._calls.get(key := repr(options)) or self._calls.setdefault(
                key, self._built(options)
            )
        sizes, (lower, upper) = scaling.variables, bounds
        least, most = (side / scaling.constraints for side in sides)
        if np.count_nonzero(least == most) > np.count_nonzero(lower < upper):
            # IPOPT would say the same, after a warning on the terminal, and has been seen to crash.
            return Run(w, "Not_Enough_Degrees_Of_Freedom", 0, False, np.zeros(len(least)), 0 * w)
        p = np.concatenate([sizes, [1 / scaling.objective], 1 / scaling.constraints])
        arguments = w / sizes, p, lower / sizes, upper / sizes, least, most
        with _ONE_AT_A_TIME:
            x, _, _, of_bounds, of_rows, _ = call(*arguments)
            stats = call.buffer.stats()
        raise_if_interrupted()
        status = stats["return_status"]
        if status == "NonIpopt_Exception_Thrown":  # how CasADi reports Ctrl-C
            raise KeyboardInterrupt
        if status == "Insufficient_Memory":
            raise MemoryError
        if status == "Invalid_Option":
            named = {key: options[key] for key in _LOADING if key in options} or dict(options)
            raise InputError(
                f"ipopt: IPOPT cannot run with {named}. It may need a library that is not "
                "installed, such as HSL or Pardiso. The default linear solver, 'mumps', needs none."
            )
        history = stats.get("iterations", {})
        # A start that is already the optimum ends with the barrier's first value, never used.
        keys = ("inf_pr", "inf_du", "mu") if stats["iter_count"] else ("inf_pr", "inf_du")
        succeeded = status in _FINISHED and all(
            history[key][-1] <= _STATIONARY for key in keys if history
        )
        return Run(
            np.clip(x * sizes, lower, upper),
            status,
            stats["iter_count"],
            succeeded,
            of_rows * scaling.objective / scaling.constraints,
            of_bounds * scaling.objective / sizes,
        )

    def _built(self, options: Mapping[str, Any]) -> Buffered:
        try:
            return Buffered(self.solver(options))
        except (RuntimeError, NotImplementedError) as error:
            if is_out_of_memory(error):
                raise MemoryError from None
            cause = str(error).strip().splitlines()[-1].rpartition(": ")[2]
            raise InputError(f"ipopt: IPOPT refuses one of {dict(options)}: {cause}") from None
