"""`ControlProblem`, which is ready to solve, and its `ControlResult`. Each refers to the other."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from colloc.control.concluding import conclude
from colloc.control.findings import Findings
from colloc.control.phase import ONLY, Phase
from colloc.control.policy.baseline import find_baseline, with_fixed_controls_freed
from colloc.control.records import Baseline, Reliability
from colloc.control.solving.attempts import Attempts
from colloc.control.statement import Statement
from colloc.control.stating import forms
from colloc.control.stating.horizon import in_model_time
from colloc.control.stating.inheriting import Inheritance, inherit
from colloc.control.stating.reading import read_statement
from colloc.control.summary import result_html, summary
from colloc.errors import InputError, SolveError, require_count
from colloc.interrupts import interruptible
from colloc.limits import require_repeats
from colloc.model.definition import Model
from colloc.transcription.settings import read_settings

if TYPE_CHECKING:
    from colloc.control.stating.from_fit import Fitted
    from colloc.fitting.problem import FitResult

_OWN_OPTIONS = ("raise_on_failure", "draws", "seed", "starts")
_FEWEST_DRAWS = 50
_NO_UNCERTAINTY = (
    "The policy's reliability is not known. The fit has no uncertainty to draw from: nothing in it "
    "is free, or its dynamics amplify errors too much to be integrated around the estimates."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ControlResult(Findings):
    """A solved control problem. Its `status` is "converged" only if it was verified.

    Attributes:
        status: "converged", "inaccurate", "mesh_limit", "solver_failed", "infeasible" or
            "unbounded".
        message: The verdict in words; after a failure, what to try.
        objective: The cost, or the gain that was maximised.
        warnings: Sentences to read before trusting the result.
        estimates: The constants that were chosen: design parameters, free times such as "end",
            and free initial states such as "x(0)". One phase's own are named like "end[boost]".
        constraints: By place, such as "bounds.I", "final.h" or "constraints.supply".
        phases: By name. A problem without `phases` has one, named "".
        solver: How the answer was reached.
        verification: What the independent integration found; None if none ran.
        problem: What was solved. A loaded result has it too.
        clock: With a fit, what converts between its table's times and the model's t.
    """

    problem: "ControlProblem | None"

    @cached_property
    def baseline(self) -> Baseline | None:
        """What comes of doing nothing, worked out when it is first needed."""
        if self._saved_baseline or self.problem is None:
            return self._saved_baseline
        return self.problem._baseline(self)

    @cached_property
    def reliability(self) -> Reliability | None:
        """How the policy fares under the fit's uncertainty, worked out when it is first needed."""
        if self._saved_reliability or self.problem is None or not (self._draws and self.converged):
            return self._saved_reliability
        try:
            return self.problem._reliability(self)
        except SolveError as error:
            self.warnings.append(f"The policy's reliability is not known. {error}")
            return None

    def __repr__(self) -> str:
        return summary(self)

    def _repr_html_(self) -> str:
        return result_html(self)


class ControlProblem:
    """Which controls, as functions of time, make the cost least?

    A constant that is to be chosen is given as `Free`, as `(lower, upper)`, or as a dict of any of
    `guess`, `lower` and `upper`.

    Args:
        model: The equations. Each control is one of its parameters, or is used by one.
        horizon: `(start, end)`, a dict with those keys, or the end alone. Either may be chosen.
            The dict may have `length` in place of `end`. After a fit to dates, ends may be dates.
        controls: For each, `(lower, upper)`, a number to fix it, or a dict of `lower`, `upper`,
            `guess`, `hold` (how long each value is kept) and `idle` (its value if nothing is done).
        parameters: A number, an expression, `Measured`, or a constant to choose. An expression
            may name its own parameter, for the value that the fit or the model's default gives it.
        initial: For each state, a number, an expression, or a constant to choose.
        final: For any state, a number, `(lower, upper)`, or an expression in the final values.
        bounds: `(lower, upper)` for any state. Compartments are at least 0 unless told otherwise.
        constraints: By name, a dict with an expression as `path`, `boundary` or `integral`, and
            with `lower` and `upper`, or `equals`.
        minimize: A dict of the `running` cost, which is integrated, and the `final` cost.
        maximize: The same, in place of `minimize`.
        guess: For any state or control, a number, an expression in `t`, values spread evenly over
            the horizon, or a dict of `times` and `values`.
        phases: Named `Phase`s, in order.
        links: Dicts of `from` and `to`, which name phases, and `states`, which gives first values
            of the one in final values of the other. By default a phase continues the one before.
        fit: A converged fit. It gives the model, the parameters and the first state, where they
            are not given here. The horizon is in its time, and starts where its data end.
        dataset: Which of the fit's data sets, if it has several.
    """

    def __init__(
        self,
        model: Model | None = None,
        *,
        horizon: Any = None,
        controls: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        initial: Mapping[str, Any] | None = None,
        final: Mapping[str, Any] | None = None,
        bounds: Mapping[str, Any] | None = None,
        constraints: Mapping[str, Any] | None = None,
        minimize: Mapping[str, Any] | None = None,
        maximize: Mapping[str, Any] | None = None,
        guess: Mapping[str, Any] | None = None,
        phases: Mapping[str, Phase] | None = None,
        links: Sequence[Mapping[str, Any]] | None = None,
        fit: "FitResult | None" = None,
        dataset: str | None = None,
    ) -> None:
        tables = {
            "controls": controls, "parameters": parameters, "initial": initial, "final": final,
            "bounds": bounds, "constraints": constraints, "minimize": minimize,
            "maximize": maximize, "guess": guess,
        }  # fmt: skip
        given = {key: forms.copied(one) for key, one in tables.items() if one is not None}
        self.fit, self.dataset, self._links = fit, dataset, forms.copied(links)
        self._fitted = fitted = _read_fit(fit, dataset)
        self._clock = fitted.dataset.clock if fitted else None
        if fitted and model is None:
            model = fitted.result.model
        self._common, self._phases, start = in_model_time(
            Phase(model, horizon=forms.copied(horizon), **given),
            _read_phases(phases),
            self._clock,
            fitted.end if fitted else 0.0,
            chained=not links,
        )
        self._inherited = fitted.estimated(fitted.checked_start(start)) if fitted else Inheritance()
        self._statement = read_statement(
            *inherit(self._common, self._phases, links, self._inherited), links
        )

    def solve(
        self,
        *,
        starts: int = 1,
        seed: int = 0,
        draws: int = 400,
        raise_on_failure: bool = True,
        **settings: Any,
    ) -> ControlResult:
        """Find the best controls, starting from the guess each time.

        Args:
            starts: How many solves to run: the ordinary one, and the rest from random controls.
            seed: Decides those, and the draws.
            draws: How many draws from the fit measure the `reliability`; or 0.
            raise_on_failure: Whether a result that is not converged raises `SolveError`.
            settings: `scheme`, `tolerance`, `mesh`, `refine`, `max_points` and `ipopt`.
        """
        chosen = read_settings(settings, *_OWN_OPTIONS)
        seed = require_count("seed", seed, least=0)
        chosen.require_room(sum(len(stage.states) for stage in self._statement.stages))
        if 0 < (draws := require_repeats("draws", draws, least=0)) < _FEWEST_DRAWS:
            raise InputError(
                f"draws: expected {_FEWEST_DRAWS} or more, or 0 for none, not {draws}."
            )
        if self._fitted and draws:
            from colloc.control.policy.trials import require_room

            require_room(self._fitted, self._statement, draws)
        with interruptible():
            verdict = self._attempts.solve(chosen, require_repeats("starts", starts), seed)
            result = ControlResult(**vars(conclude(verdict, chosen, seed)), problem=self)
            if self._fitted:
                if draws and self._fitted.result._curvature is None:
                    result.warnings.append(_NO_UNCERTAINTY)
                    draws = 0
                result = replace(result, clock=self._clock, _draws=draws)
        if raise_on_failure and not result.converged:
            raise SolveError(f"{result.status}. {result.message}", result)
        return result

    def _baseline(self, result: ControlResult) -> Baseline | None:
        return find_baseline(self._restated(self._inherited), result)

    def _reliability(self, result: ControlResult) -> Reliability | None:
        from colloc.control.policy.trials import (
            find_reliability,  # here, as it imports all of fitting
        )

        return find_reliability(self._fitted, self._restated, result) if self._fitted else None

    def _restated(self, inherited: Inheritance) -> Statement:
        """The problem with these values from the fit, to be run under a policy or under none."""
        common, phases = inherit(self._common, self._phases, self._links, inherited)
        freed = {name: with_fixed_controls_freed(phase) for name, phase in phases.items()}
        return read_statement(with_fixed_controls_freed(common), freed, self._links)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_attempts"}

    @cached_property
    def _attempts(self) -> Attempts:
        return Attempts(self._statement)


def as_stated(problem: ControlProblem) -> tuple[dict[str, Phase], Sequence[Mapping[str, Any]]]:
    """The phases, after what they have in common under the name "", and the links."""
    return {ONLY: problem._common, **problem._phases}, problem._links or []


def _read_fit(fit: object, dataset: str | None) -> "Fitted | None":
    if fit is None:
        if dataset is not None:
            raise InputError(
                "dataset: it names one of the data sets of a `fit`, and there is none."
            )
        return None
    from colloc.control.stating.from_fit import Fitted  # here, as it imports all of fitting

    return Fitted.read(fit, dataset)


def _read_phases(phases: object) -> dict[str, Phase]:
    listed = forms.table("phases", phases)
    for name, phase in listed.items():
        if not isinstance(phase, Phase):
            raise InputError(f"phases: {name!r}: each needs a name, and must be a colloc.Phase.")
    return {
        name: Phase(**{key: forms.copied(one) for key, one in vars(phase).items()})
        for name, phase in listed.items()
    }


def solve_control(model: Model | None = None, **arguments: Any) -> ControlResult:
    """State a control problem and solve it, as `fit` does for a fit.

    Args:
        arguments: Those of `ControlProblem`, and the options of `ControlProblem.solve`.
    """
    own = ControlProblem.__init__.__kwdefaults__ or {}
    solving = {key: arguments.pop(key) for key in list(arguments) if key not in own}
    read_settings({k: v for k, v in solving.items() if k not in _OWN_OPTIONS}, *own, *_OWN_OPTIONS)
    return ControlProblem(model, **arguments).solve(**solving)
