"""Parameters that change in time, turned into unknowns, schedules and expressions."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError, require_known, require_number, require_numbers
from colloc.model.expression import TIME, Expression, apply, symbol
from colloc.model.given import Free, Measured, checked
from colloc.model.parser import parse
from colloc.model.schedule import CONSTANT, LINEAR, WEEKLY, Schedule

SWITCH = "switch"
_MOST_KNOTS = 5000


@dataclass
class Course:
    """One varying parameter: its unknowns, and either a schedule or an expression in them.

    `members` are the unknowns that are its values, in order.
    """

    unknowns: dict[str, Free] = field(default_factory=dict)
    members: tuple[str, ...] = ()
    schedule: Schedule | None = None
    expression: Expression | None = None
    smooth: float | None = None


def switch_name(parameter: str) -> str:
    """What the estimated time of a parameter's switch is called."""
    return f"{parameter}.at"


def require_steady(place: str, free: Free) -> None:
    """Refuse the keys that mean something only with `varies`."""
    for key in ("every", "knots", "at", "smooth"):
        if getattr(free, key) is not None:
            raise InputError(
                f'{place}.{key}: this needs `varies`: "linear", "constant" or "switch".'
            )


def measured_schedule(place: str, given: Measured) -> Schedule:
    """A known course."""
    require_known(f"{place}.varies", "kind", [given.varies], [LINEAR, CONSTANT, *_weekly(place)])
    if isinstance(given.values, str) or given.times is None:
        raise InputError(f"{place}: without a table of data, give `values` and their `times`.")
    values, times = require_numbers(place, given.values), _ascending(f"{place}.times", given.times)
    if (
        values.shape != ((7,) if given.varies == WEEKLY else times.shape)
        or not np.isfinite(values).all()
    ):
        raise InputError(f"{place}: expected a finite value for each of the {len(times)} times.")
    return Schedule(given.varies, times, known=values)


def estimated_course(name: str, place: str, free: Free, end: float) -> Course:
    """A course whose values are unknown, over a horizon that runs to `end`."""
    require_known(
        f"{place}.varies", "kind", [free.varies], [LINEAR, CONSTANT, SWITCH, *_weekly(place)]
    )
    if free.varies == SWITCH:
        return _switched(name, place, free, end)
    knots = np.array(free.knots, dtype=float) if free.varies == WEEKLY else _knots(place, free, end)
    course = _valued(name, place, free, 7 if free.varies == WEEKLY else len(knots))
    course.schedule = Schedule(str(free.varies), knots, course.members)
    return course


def _weekly(place: str) -> list[str]:
    """That kind is made for a series' weekday factors alone: it puts no breaks in a mesh."""
    return [WEEKLY] if place.endswith(".weekday") else []


def _valued(name: str, place: str, free: Free, count: int) -> Course:
    guesses = (
        list(free.guess)
        if isinstance(free.guess, list | tuple | np.ndarray)
        else [free.guess] * count
    )
    if len(guesses) != count:
        raise InputError(f"{place}.guess: expected one number or {count}, not {len(guesses)}.")
    frees = [checked(place, replace(free, guess=guess)) for guess in guesses]
    if free.smooth is not None:
        if require_number(f"{place}.smooth", free.smooth) <= 0:
            raise InputError(f"{place}.smooth: expected a positive number, not {free.smooth:g}.")
        if min(one.guess for one in frees) <= 0:
            raise InputError(
                f"{place}.smooth: it compares logarithms, so the guess must be positive."
            )
        frees = [replace(one, lower=max(one.lower, 0.0)) for one in frees]
    unknowns = {f"{name}[{index}]": one for index, one in enumerate(frees)}
    return Course(unknowns, tuple(unknowns), smooth=free.smooth)


def _knots(place: str, free: Free, end: float) -> Floats:
    if (free.every is None) == (free.knots is None) or free.at is not None:
        raise InputError(f"{place}: say where the knots are with one of `every` and `knots`.")
    if free.knots is not None:
        knots = _ascending(f"{place}.knots", free.knots)
        knots = knots if knots[0] <= 0 else np.r_[0.0, knots]
        # A value is felt from the knot before it if it is joined to that one, or else from its own.
        felt_from = knots[:-1] if free.varies == LINEAR else knots
        if len(felt_from) and felt_from[-1] >= end:
            raise InputError(
                f"{place}.knots: t = {knots[-1]:g} is past the data, which end at {end:g}."
            )
        return knots
    every = require_number(f"{place}.every", free.every)
    if not every * _MOST_KNOTS > end:
        raise InputError(f"{place}.every: expected a spacing that gives under {_MOST_KNOTS} knots.")
    pieces = max(math.ceil(end / every - 1e-9), 1)
    return every * np.arange(pieces + (free.varies == LINEAR), dtype=np.float64)


def _switched(name: str, place: str, free: Free, end: float) -> Course:
    if free.at is None or free.every is not None or free.knots is not None:
        raise InputError(f"{place}: a switch takes its time as `at`, and no `every` or `knots`.")
    course = _valued(name, place, free, 2)
    if isinstance(free.at, Free):
        require_steady(f"{place}.at", free.at)
        shared = free.shared if free.at.shared is None else free.at.shared
        course.unknowns[switch_name(name)] = checked(f"{place}.at", replace(free.at, shared=shared))
        moment = symbol(switch_name(name))
    else:
        moment = parse(free.at, f"{place}.at")
        if not moment.names and not 0 < moment.evaluate({}) < end:
            raise InputError(f"{place}.at: expected a time between 0 and the data's end, {end:g}.")
    course.expression = apply("where", symbol(TIME) < moment, *map(symbol, course.members))
    return course


def _ascending(place: str, given: object) -> Floats:
    times = require_numbers(place, given)
    if (
        times.ndim != 1
        or not len(times)
        or not np.isfinite(times).all()
        or (np.diff(times) <= 0).any()
    ):
        raise InputError(f"{place}: expected a list of finite times, each after the one before.")
    return times
