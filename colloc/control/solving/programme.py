"""`ControlNlp`: all phases and the conditions that join them, scaled and handed to IPOPT."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from colloc.arrays import Floats
from colloc.control.solving.equations import Equations
from colloc.control.solving.iterate import Iterate
from colloc.control.solving.limit_rows import continued
from colloc.control.solving.phase_nlp import Multipliers, PhaseNlp
from colloc.control.solving.plan import Plan
from colloc.control.solving.sizes import MISJUDGED, Sizes
from colloc.control.solving.smoothing import smoothing
from colloc.control.statement import final_name
from colloc.model.expression import Expression, names_in, symbol
from colloc.model.kernel import Kernel
from colloc.transcription.assembly import Assembly, Block
from colloc.transcription.ipopt import CAREFUL, Run, Scaling
from colloc.transcription.matrices import columns_matrix
from colloc.transcription.programme import Link, Programme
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


class ControlNlp(Programme):
    """The NLP of one plan, with a segment for each phase."""

    def __init__(
        self, kernels: Kernels, plan: Plan, scheme: Scheme, prices: tuple[tuple[float, ...], ...]
    ) -> None:
        self._plan, self._statement, self._totals = plan, kernels.statement, kernels.totals
        self._phases = [
            PhaseNlp(equations, plan.phases[index], scheme, continued(kernels.phases, plan, index))
            for index, equations in enumerate(kernels.phases)
        ]
        places = {name: index for index, name in enumerate(self._statement.unknowns)}
        links = []
        for phase in self._phases:
            # The first and the last knot of its clock are the unknowns that hold its start and end.
            stage, shared = phase.equations.stage, np.r_[phase.shared, phase.knots[[0, -1]]]
            among = np.r_[: len(places), places[stage.start], places[stage.end]]
            links.append(Link(phase.constraints, shared, among))
        width = max(len(one.states) for one in self._statement.stages)
        super().__init__(links, len(places), width, parameters_first=True)

        self._places = dict(zip(places, self.parameters.tolist(), strict=True))
        integrals, height = list[Block](), len(self._totals) + len(self._statement.conditions)
        for index, (phase, price) in enumerate(zip(self._phases, prices, strict=True)):
            equations, stage = phase.equations, phase.equations.stage
            lasts = self.columns[index][
                phase.collocation.state_count - len(stage.states) :
            ].tolist()
            self._places |= {
                final_name(s, index): at for s, at in zip(stage.states, lasts, strict=False)
            }
            own = smoothing(equations, phase.collocation, plan, phase.plan, np.array(price))
            if stage.running.names or stage.running.evaluate({}):
                own.append(phase.quadrature(equations.cost, [0], 1))
            if own:
                self.costs += self.embedded(index, Assembly(own)).blocks
            if stage.integrands:
                totals = [self._totals.index(name) for name in stage.integrands]
                block = phase.quadrature(equations.integrands, totals, height)
                integrals += self.embedded(index, Assembly([block])).blocks
        if self._statement.final_cost.names or not self.costs:
            self.costs.append(self._at_ends(kernels.final_cost))
        if height:
            self.rows.append(Assembly([self._at_ends(kernels.conditions), *integrals]))

    def _at_ends(self, kernel: Kernel) -> Block:
        columns, count = (
            np.array([[self._places[n]] for n in kernel.variables]),
            kernel.output_count,
        )
        gather = columns_matrix(columns, 1.0, self.size)
        scatter = columns_matrix(np.arange(count)[:, None], 1.0, count)
        return Block(kernel, gather, scatter, np.empty((1, 0)))

    def solve(
        self, start: Iterate, sizes: Sizes, way: str, options: Mapping[str, Any]
    ) -> tuple[Run, Iterate, Duals]:
        """Run IPOPT in one of the three ways. The user's `options` override colloc's."""
        statement, pairs = self._statement, list(zip(self._phases, sizes.phases, strict=True))
        bounds = [phase.bounds(own) for phase, own in pairs]
        lower, upper = (self.joined([b[i] for b in bounds], statement.bounds[i]) for i in (0, 1))
        variables = [
            p.variables(course) for p, course in zip(self._phases, start.courses, strict=True)
        ]
        w = np.clip(self.joined(variables, start.theta), lower, upper)
        scales = self.joined(
            [p.scales(own) for p, own in pairs], [sizes.ends[n] for n in statement.unknowns]
        )
        ends = [(0.0, 0.0)] * len(self._totals) + [(c.lower, c.upper) for c in statement.conditions]
        sides = np.hstack(
            [
                *(phase.sides(own, (way != WARM) / (1.2 * MISJUDGED)) for phase, own in pairs),
                np.reshape(ends, (-1, 2)).T,
            ]
        )
        scaling = Scaling(scales, self.ipopt.largest_terms(w, scales), sizes.objective)
        options = {**_ALWAYS, **_OPTIONS[way], **options}
        run = self.ipopt.run(w, (lower, upper), (sides[0], sides[1]), scaling, options)

        courses, multipliers, first = [], [], 0
        for phase, columns in zip(self._phases, self.columns, strict=True):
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
