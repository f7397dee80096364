"""`fit_windows`: one model through consecutive windows, each started from the one before."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from colloc.data.table import Table, read_table
from colloc.errors import InputError, SolveError, require_table
from colloc.fitting.problem import FitProblem, FitResult
from colloc.fitting.solving import INTERRUPTED
from colloc.fitting.windows import starts
from colloc.fitting.windows.data import WindowData
from colloc.fitting.windows.result import Window
from colloc.model.binding import Bounds
from colloc.model.definition import Model, require_model
from colloc.model.given import Free, Value
from colloc.model.structure import expressions_of

Adjust = Callable[[Table, dict[str, Value], dict[str, Value]], tuple[Any, Any]]

# A method that stops short of the optimum, as a regularised one means to, has not failed.
_USABLE = ("converged", "stopped")


def fit_windows(
    model: Model,
    data: Any,
    windows: float | Iterable[Any],
    *,
    observe: Mapping[str, Any] | None = None,
    initial: Mapping[str, Value] | None = None,
    parameters: Mapping[str, Value] | None = None,
    time: str | None = None,
    bounds: Bounds | None = None,
    totals: str | Iterable[str] | None = None,
    adjust: Adjust | None = None,
    retry: Mapping[str, Any] | None = None,
    **options: Any,
) -> list[Window]:
    """Fit a model to each window in turn. A faulty window is flagged, and the others go on.

    The arguments are those of `fit`, for the first window. Later ones take their guesses from the
    last sound window, their seen states from the data, and their hidden states from that window.

    Args:
        windows: The length of a window, or the edges of all of them. Neighbours share an edge.
        initial: A state that a column measures directly may be left out.
        totals: The series that must not fall or stick. By default they are the `cumulative` ones
            and the compartments that nobody leaves.
        adjust: Given a window's rows, parameters and initial values, returns the last two as they
            should be used.
        retry: Options for a second solve, in place of `options`, wherever the first fails.
        options: Those of `FitProblem.solve`, such as `method`.
    """
    require_model(model)
    for place, given in (("parameters", parameters), ("initial", initial), ("retry", retry)):
        if given is not None:
            require_table(place, given)
    if adjust is not None and not callable(adjust):
        raise InputError(f"adjust: expected a function, not {adjust!r}.")
    if "start" in options:
        raise InputError("start: the first window starts at its edge. List the edges in `windows`.")
    table = data if isinstance(data, Table) else read_table(data, time)
    source = WindowData(model, table, observe, totals)
    edges = source.edges(windows).tolist()
    chain = _Chain(model, source, edges[0], parameters or {}, initial or {}, bounds, adjust)
    attempts = [options] if retry is None else [options, retry]
    found = [chain.fit(start, end, attempts) for start, end in pairwise(edges)]
    # What no window can get past is a mistake in the problem, not a fault of some of its data.
    if chain.refusals and not any(window.result for window in found):
        raise chain.refusals[0]
    return found


def _solved(problem: FitProblem, attempts: Iterable[Mapping[str, Any]]) -> FitResult:
    for options in attempts:
        result = problem.solve(**{**options, "raise_on_failure": False})
        if result.status == INTERRUPTED:
            raise KeyboardInterrupt  # it is meant for all the windows
        if result.status in _USABLE:
            break
    return result


class _Chain:
    """The problem as given, and the last sound window."""

    def __init__(
        self,
        model: Model,
        data: WindowData,
        first: float,
        parameters: Mapping[str, Value],
        initial: Mapping[str, Value],
        bounds: Bounds | None,
        adjust: Adjust | None,
    ) -> None:
        self._model, self._data, self._first = model, data, first
        self._parameters, self._initial = parameters, initial
        self._bounds, self._adjust = bounds, adjust
        self._sound: Window | None = None
        self.refusals: list[InputError] = []

    def fit(self, start: float, end: float, attempts: Iterable[Mapping[str, Any]]) -> Window:
        data, result, final = self._data, None, {}
        faults, warnings = data.faults(start, end)
        if problem := self._problem(start, end, faults, warnings):
            try:
                result = _solved(problem, attempts)
                if result.status in _USABLE:
                    carried = {name: float(x) for name, x in result.states(end - start).items()}
                    seen = starts.seen_states(self._model, data.series, end)
                    final = starts.restarted(self._model, carried, seen)
                else:
                    faults.append(f"The fit failed: {result.status}. {result.message}")
            except SolveError as error:
                faults.append(f"The fit failed: {error}")
        window = Window(data.written(start), data.written(end), result, faults, warnings, final)
        if not faults:
            self._sound = window
        return window

    def _problem(
        self, start: float, end: float, faults: list[str], warnings: list[str]
    ) -> FitProblem | None:
        """The window's problem, or None with the reason added to `faults`."""
        data, elapsed = self._data, start - self._first
        rows = data.rows(start, end)
        counts = {one.name: int(np.sum(~np.isnan(rows[one.name]))) for one in data.series}
        if empty := [name for name, count in counts.items() if not count]:
            faults.append(f"Too few rows: {empty[0]} has no values.")
            return None
        before = self._sound.result if self._sound else None
        initial = self._starting_states(start, warnings)
        parameters = self._starting_parameters(before, elapsed, initial)
        if self._adjust is not None:
            parameters, initial = self._adjust(rows, parameters, initial)
        try:
            problem = FitProblem(
                starts.later_model(self._model, elapsed), rows,
                observe=data.observe(start, elapsed, before), initial=initial,
                parameters=parameters, start=data.written(start), bounds=self._bounds,
            )  # fmt: skip
        except InputError as error:
            self.refusals.append(error)
            faults.append(str(error))
            return None
        unknowns = sum(np.size(guess) for guess in problem.guesses.values())
        if (values := sum(counts.values())) <= unknowns + len(counts):
            faults.append(f"Too few rows: {values} values for {unknowns} unknowns.")
            return None
        return problem

    def _starting_states(self, start: float, warnings: list[str]) -> dict[str, Value]:
        model, given, sound = self._model, self._initial, self._sound
        seen = starts.seen_states(model, self._data.series, start)
        if start == self._first:
            return {**seen, **given}
        edge = self._data.written(start)
        if sound is not None and sound.end == edge:
            return starts.next_initial(model, given, sound.final)
        if sound is not None:
            with suppress(SolveError):
                onward = {name: float(x) for name, x in sound.forecast(edge).items()}
                warnings.append(f"Its hidden states were forecast from {sound.end}.")
                return starts.next_initial(model, given, starts.restarted(model, onward, seen))
        if hidden := [state for state in given if state not in seen]:
            fixed = [state for state in hidden if not isinstance(given[state], Free)]
            text = "No sound window leads up to it, so its hidden states are the first window's."
            if fixed:
                text += f" These are not estimated, and may be stale: {', '.join(fixed)}."
            warnings.append(text)
        return starts.next_initial(model, given, seen)

    def _starting_parameters(
        self, before: FitResult | None, elapsed: float, initial: Mapping[str, Value]
    ) -> dict[str, Value]:
        parameters = starts.next_parameters(self._parameters, before, elapsed)
        uses = [*expressions_of(self._model).values(), *initial.values()]
        uses += [part for one in self._data.series for part in (one.mean, one.expression)]
        return starts.without_spent(parameters, self._initial, uses)
