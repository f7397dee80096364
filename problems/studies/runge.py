"""The Runge effect: more equally spaced nodes can make an interpolant worse."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

import colloc
from problems.studies._common import Floats, Row, column, counts, look

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Function = str | Callable[[Any], Any]

_KINDS = ("uniform", "lg", "lgr", "lgl")
_PAPERS = {
    "Runge": ("1/(1 + 25*t^2)", (-1.0, 1.0)),
    "Bombay": ("890/cosh(0.2*t - 3.4)^2", (0.0, 30.0)),
}
_SAMPLES = 2001
_NODES_SHOWN = 11


def runge(
    function: Function | Iterable[Function] | Mapping[str, Function] | None = None,
    *,
    interval: tuple[float, float] | None = None,
    points: int | Iterable[int] = range(5, 41, 5),
) -> colloc.StudyResult:
    """Interpolation and differentiation errors on uniform and Legendre grids.

    Args:
        function: Text in `t` or a Python function, or a list or dict of them. By default, Runge's
            function and the Bombay plague curve.
        interval: Where to study it; [-1, 1] by default.
        points: The numbers of nodes.
    """
    sizes, subjects = counts("points", points, least=2), _subjects(function, interval)
    tables = {
        name: [
            {"function": subject.name, "n": n}
            | {kind: error(subject, colloc.grid(kind, n, subject.interval)) for kind in _KINDS}
            for subject in subjects
            for n in sizes
        ]
        for name, error in (("epsilon", _epsilon), ("interpolation", _interpolation_error))
    }
    return colloc.StudyResult(
        "The Runge effect",
        tables,
        figures={
            "interpolants": partial(_draw_interpolants, subjects),
            "epsilon": partial(_draw_epsilon, subjects, tables["epsilon"]),
        },
        notes=[
            "epsilon: |D x - x'| / n, in the 2-norm over the n nodes.",
            f"interpolation: the interpolant's largest error at {_SAMPLES} equally spaced times.",
            *(
                f"The derivative of {subject.name} comes from finite differences, which limits "
                "how small epsilon can get. Give the function as text for an exact one."
                for subject in subjects
                if not isinstance(subject.function, colloc.Curve)
            ),
        ],
        warnings=[
            f"{name} has no finite derivative at some nodes, so epsilon is left empty there."
            for name in dict.fromkeys(
                row["function"] for row in tables["epsilon"] if None in row.values()
            )
        ],
    )


@dataclass(frozen=True)
class _Subject:
    name: str
    function: Callable[[Any], Any]
    interval: tuple[float, float]

    @property
    def title(self) -> str:
        return textwrap.shorten(self.name, 40, placeholder="...")

    def values(self, t: Floats) -> Floats:
        if isinstance(self.function, colloc.Curve):
            found = self.function(t)
        else:
            found = np.vectorize(self._value, otypes=[float])(t)
        if not (finite := np.isfinite(found)).all():
            raise colloc.InputError(
                f"function: {self.name} is not finite at t = {t[~finite][0]:g}. "
                "Choose an interval on which it is."
            )
        return found

    def derivative(self, t: Floats) -> Floats:
        if isinstance(self.function, colloc.Curve):
            return self.function.derivative(t)
        from scipy.differentiate import derivative

        left, right = self.interval
        step = (right - left) / 100
        # Near an end the differences look inwards, as the function may not exist outside.
        inwards = (t - step <= left).astype(int) - (t + step >= right)
        return derivative(
            self.values, t, initial_step=step, step_direction=inwards, tolerances={"rtol": 1e-10}
        ).df

    def _value(self, t: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(self.function(t))
        except (ArithmeticError, TypeError, ValueError) as error:
            raise colloc.InputError(
                f"function: {self.name} fails at t = {t:g}: {error}."
            ) from error


def _subjects(given: Any, interval: tuple[float, float] | None) -> list[_Subject]:
    ends = None if interval is None else colloc.grid("lgl", 2, interval).interval
    if given is None:
        return [_Subject(name, colloc.Curve(f), ends or own) for name, (f, own) in _PAPERS.items()]
    if not isinstance(given, Mapping):
        listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        given = {
            f"{number}: {getattr(f, '__name__', 'function')}" if callable(f) else str(f): f
            for number, f in enumerate(listed, 1)
        }
    if not given:
        raise colloc.InputError("function: give one or more, or None for the usual two.")
    return [
        _Subject(str(name), f if callable(f) else colloc.Curve(f), ends or (-1.0, 1.0))
        for name, f in given.items()
    ]


def _epsilon(subject: _Subject, grid: colloc.Grid) -> float | None:
    error = grid.D @ subject.values(grid.nodes) - subject.derivative(grid.nodes)
    return float(np.hypot.reduce(error)) / len(grid) if np.isfinite(error).all() else None


def _interpolation_error(subject: _Subject, grid: colloc.Grid) -> float:
    t = np.linspace(*grid.interval, _SAMPLES)
    error = grid.interpolation(t) @ subject.values(grid.nodes) - subject.values(t)
    return float(np.abs(error).max())


def _draw_interpolants(subjects: list[_Subject], figure: "Figure") -> None:
    figure.set_size_inches(12, 1.5 + 3 * len(subjects))
    panels = figure.subplots(len(subjects), 2, sharey="row", squeeze=False)
    for subject, row in zip(subjects, panels, strict=True):
        t = np.linspace(*subject.interval, _SAMPLES)
        for axes, kind in zip(row, ("uniform", "lgl"), strict=True):
            grid, style = colloc.grid(kind, _NODES_SHOWN, subject.interval), look(kind)
            values = subject.values(grid.nodes)
            axes.plot(t, subject.values(t), "k--", linewidth=1.3, label="Function")
            axes.plot(t, grid.interpolation(t) @ values, color=style["color"], label="Interpolant")
            axes.plot(grid.nodes, values, "o", color=style["color"])
            axes.set_xlabel("t")
            title = f"{subject.title}: {style['label']}, {len(grid)} nodes"
            axes.set_title(title, parse_math=False)
    panels[0, 1].legend()


def _draw_epsilon(subjects: list[_Subject], rows: list[Row], figure: "Figure") -> None:
    figure.set_size_inches(max(8, 6 * len(subjects)), 5.5)
    panels = figure.subplots(1, len(subjects), squeeze=False)[0]
    for axes, subject in zip(panels, subjects, strict=True):
        own = [row for row in rows if row["function"] == subject.name]
        for kind in _KINDS:
            axes.plot(column(own, "n"), column(own, kind), **look(kind))
        if any(row[kind] for row in own for kind in _KINDS):
            axes.set_yscale("log", nonpositive="mask")
        axes.set_xlabel("Points, n")
        axes.set_title(subject.title, parse_math=False)
    panels[0].set_ylabel("ε(n) = ‖Dx − x′‖ / n")
    panels[0].legend()
