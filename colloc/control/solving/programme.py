"""`Programme`: all phases and the conditions that join them, scaled and handed to IPOPT."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats, Indices
from colloc.control.solving.equations import Equations
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.limit_rows import continued
from colloc.control.solving.phase_nlp import Multipliers, PhaseNlp
from colloc.control.solving.plan import Plan
from colloc.control.solving.sizes import MISJUDGED, Sizes
from colloc.control.solving.smoothing import smoothing
from colloc.control.statement import final_name
from colloc.model.expression import Expression, names_in, symbol
from colloc.transcription.assembly import Assembly, Block, stacked
from colloc.transcription.ipopt import CAREFUL, Ipopt, Run, Scaling
from colloc.transcription.kernel import Kernel
from colloc.transcription.matrices import columns_matrix
from colloc.transcription.schemes import Scheme

_ALWAYS = {
    "max_iter": 300,
    "max_resto_iter": 100,
    "diverging_iterates_tol": 1e10,
    "constr_mult_init_max": 1e3,
    "tol": 1e-10,
    "constr_viol_tol": 1e-10,
    "acceptable_tol": 1e-8,
    "acceptable_iter": 6,
    "compl_inf_tol": 1e-11,
    "mu_min": 1e-13,
    # A step may not buy a lower cost with a large defect.
    "theta_max_fact": 3.0,
    "mu_strategy": "adaptive",
}
#: Ways to run IPOPT: from a guess, from a solution on another mesh, and when those have failed.
COLD, WARM, WARY = "cold", "warm", "wary"
_FROM_AFAR = {"bound_push": 1e-2, "bound_frac": 1e-2, "mu_init": 1e-3}
_OPTIONS: dict[str, dict[str, Any]] = {
    COLD: _FROM_AFAR,
    WARM: {
        "bound_push": 1e-5,
        "bound_frac": 1e-5,
        "mu_init": 1e-8,
        "max_iter": 100,
        "mu_strategy": "monotone",
    },
    WARY: _FROM_AFAR | CAREFUL | {"mu_strategy": "monotone"},
}


class Kernels:
    """What is differentiated once for a problem, and serves every mesh."""

    def __init__(self, phases: list[Equations]) -> None:
        self.phases, self.statement = phases, phases[0].statement
        #: The unknowns that hold integrals.
        self.totals = list({name: None for one in phases for name in one.stage.integrands})

    @cached_property
    def conditions(self) -> Kernel:
        """Each total's negative, which its integrals make up, then the problem's conditions."""
        written = [condition.expression for condition in self.statement.conditions]
        return self._at_ends([*(-symbol(name) for name in self.totals), *written])

    @cached_property
    def final_cost(self) -> Kernel:
        """The final cost."""
        return self._at_ends([self.statement.final_cost])

    def _at_ends(self, outputs: list[Expression]) -> Kernel:
        return Kernel(outputs, names_in(outputs) or list(self.statement.unknowns)[:1])


@dataclass(frozen=True, eq=False)
class Duals:
    """The multipliers of each phase, of each integral by name, and of each condition."""

    phases: list[Multipliers]
    totals: dict[str, float]
    conditions: Floats


class Programme:
    """The NLP of one plan. Its variables are θ, then what each phase has of its own."""

    def __init__(
        self, kernels: Kernels, plan: Plan, scheme: Scheme, prices: tuple[tuple[float, ...], ...]
    ) -> None:
        self._plan, self._statement, self._totals = plan, kernels.statement, kernels.totals
        self._phases = [
            PhaseNlp(equations, plan.phases[index], scheme, continued(kernels.phases, plan, index))
            for index, equations in enumerate(kernels.phases)
        ]
        self._places = {name: index for index, name in enumerate(self._statement.unknowns)}
        self._size = len(self._places)
        self._columns = [self._placed(index, phase) for index, phase in enumerate(self._phases)]

        costs, integrals, rows = list[Block](), list[Block](), list[Assembly]()
        height = len(self._totals) + len(self._statement.conditions)
        for phase, columns, price in zip(self._phases, self._columns, prices, strict=True):
            equations, stage = phase.equations, phase.equations.stage
            own = smoothing(equations, phase.collocation, plan, phase.plan, np.array(price))
            if stage.running.names or stage.running.evaluate({}):
                own.append(phase.quadrature(equations.cost, [0], 1))
            if own:
                costs += Assembly(own).within(columns, self._size).blocks
            if stage.integrands:
                totals = [self._totals.index(name) for name in stage.integrands]
                block = phase.quadrature(equations.integrands, totals, height)
                integrals += Assembly([block]).within(columns, self._size).blocks
            rows.append(phase.constraints.within(columns, self._size))
        if self._statement.final_cost.names or not costs:
            costs.append(self._at_ends(kernels.final_cost))
        if height:
            rows.append(Assembly([self._at_ends(kernels.conditions), *integrals]))
        width = max(len(stage.states) for stage in self._statement.stages)
        self._ipopt = Ipopt(Assembly(costs), stacked(rows), width)

    def _placed(self, index: int, phase: PhaseNlp) -> Indices:
        """Where a phase's variables are among all."""
        stage, columns = phase.equations.stage, np.full(phase.collocation.size, -1)
        columns[phase.shared] = np.arange(len(phase.shared))
        columns[phase.knots[[0, -1]]] = self._places[stage.start], self._places[stage.end]
        own = columns < 0
        columns[own] = self._size + np.arange(own.sum())
        self._size += int(own.sum())
        last = phase.collocation.state_count - len(stage.states)
        for state, column in zip(stage.states, columns[last:], strict=False):
            self._places[final_name(state, index)] = int(column)
        return columns

    def _at_ends(self, kernel: Kernel) -> Block:
        columns, count = (
            np.array([[self._places[n]] for n in kernel.variables]),
            kernel.output_count,
        )
        gather = columns_matrix(columns, 1.0, self._size)
        scatter = columns_matrix(np.arange(count)[:, None], 1.0, count)
        return Block(kernel, gather, scatter, np.empty((1, 0)))

    def _joined(self, of_phases: list[Floats], of_theta: Any) -> Floats:
        w = np.empty(self._size)
        for columns, own in zip(self._columns, of_phases, strict=True):
            w[columns] = own
        w[: len(self._statement.unknowns)] = of_theta
        return w

    def solve(
        self, start: Iterate, sizes: Sizes, way: str, options: Mapping[str, Any]
    ) -> tuple[Run, Iterate, Duals]:
        """Run IPOPT in one of the three ways. The user's `options` override colloc's."""
        statement, pairs = self._statement, list(zip(self._phases, sizes.phases, strict=True))
        bounds = [phase.bounds(own) for phase, own in pairs]
        lower, upper = (self._joined([b[i] for b in bounds], statement.bounds[i]) for i in (0, 1))
        variables = [
            p.variables(course) for p, course in zip(self._phases, start.courses, strict=True)
        ]
        w = np.clip(self._joined(variables, start.theta), lower, upper)
        scales = self._joined(
            [p.scales(own) for p, own in pairs], [sizes.ends[n] for n in statement.unknowns]
        )
        ends = [(0.0, 0.0)] * len(self._totals) + [(c.lower, c.upper) for c in statement.conditions]
        sides = np.hstack(
            [
                *(phase.sides(own, (way != WARM) / (1.2 * MISJUDGED)) for phase, own in pairs),
                np.reshape(ends, (-1, 2)).T,
            ]
        )
        scaling = Scaling(scales, self._ipopt.largest_terms(w, scales), sizes.objective)
        options = {**_ALWAYS, **_OPTIONS[way], **options}
        run = self._ipopt.run(w, (lower, upper), (sides[0], sides[1]), scaling, options)

        courses, multipliers, first = [], [], 0
        for phase, columns in zip(self._phases, self._columns, strict=True):
            courses.append(phase.course(run.w[columns]))
            multipliers.append(
                phase.multipliers(run.multipliers[first:], run.bound_multipliers[columns])
            )
            first += phase.constraints.shape[0]
        totals, conditions = np.split(run.multipliers[first:], [len(self._totals)])
        plan = replace(self._plan, phases=tuple(course.plan for course in courses))
        duals = Duals(
            multipliers, dict(zip(self._totals, totals.tolist(), strict=True)), conditions
        )
        return run, Iterate(plan, courses), duals
