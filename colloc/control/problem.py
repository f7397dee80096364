"""`ControlProblem`: a model, its controls, costs and constraints, checked and ready to solve."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from colloc.control.concluding import conclude
from colloc.control.phase import Phase
from colloc.control.reading import read_statement
from colloc.control.result import ControlResult
from colloc.control.solving.attempts import Attempts
from colloc.errors import SolveError
from colloc.interrupts import interruptible
from colloc.model.definition import Model
from colloc.transcription.settings import read_settings


class ControlProblem:
    """Which controls, as functions of time, make the cost least?

    A constant that is to be chosen is given as `Free`, as `(lower, upper)`, or as a dict of any of
    `guess`, `lower` and `upper`.

    Args:
        model: The equations. Each control is one of its parameters, or is used by one.
        horizon: `(start, end)`, a dict with those keys, or the end alone. Either may be chosen.
        controls: For each, `(lower, upper)`, a number to fix it, or a dict of `lower`, `upper`,
            `guess`, `hold` (how long each value is kept) and `idle` (its value if nothing is done).
        parameters: A number, an expression, `Measured`, or a constant to choose.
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
    ) -> None:
        tables = (
            controls,
            parameters,
            initial,
            final,
            bounds,
            constraints,
            minimize,
            maximize,
            guess,
        )
        self._common = Phase(model, horizon, *({} if one is None else one for one in tables))
        self._phases, self._links = phases, links
        self._statement = read_statement(self._common, phases, links)

    def solve(self, *, raise_on_failure: bool = True, **settings: Any) -> ControlResult:
        """Find the best controls, starting from the guess each time.

        Args:
            raise_on_failure: Whether a result that is not converged raises `SolveError`.
            settings: `scheme`, `tolerance`, `mesh`, `refine`, `max_points` and `ipopt`.
        """
        chosen = read_settings(settings, "raise_on_failure")
        with interruptible():
            result = conclude(self, self._attempts.solve(chosen), chosen)
        if raise_on_failure and not result.converged:
            raise SolveError(f"{result.status}. {result.message}", result)
        return result

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_attempts"}

    @cached_property
    def _attempts(self) -> Attempts:
        return Attempts(self._statement)


def solve_control(model: Model | None = None, **arguments: Any) -> ControlResult:
    """Solve a control problem: the arguments of `ControlProblem`, and the options of `solve`."""
    own = ControlProblem.__init__.__kwdefaults__ or {}
    solving = {key: arguments.pop(key) for key in list(arguments) if key not in own}
    read_settings({k: v for k, v in solving.items() if k != "raise_on_failure"}, *own)
    return ControlProblem(model, **arguments).solve(**solving)
