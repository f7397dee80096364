"""Horizons with a `length` or dates, and guesses with dates, turned into the model's times."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from colloc.control.phase import Phase
from colloc.control.stating import forms
from colloc.control.stating.merging import within
from colloc.data.clock import Clock, read_time
from colloc.errors import InputError, require_known, require_number
from colloc.model.dates import is_date, with_times
from colloc.model.given import Free
from colloc.model.parser import parse

_RANGE = ("guess", "lower", "upper")


def in_model_time(
    common: Phase, phases: dict[str, Phase], clock: Clock | None, start: float, *, chained: bool
) -> tuple[Phase, dict[str, Phase], Any]:
    """The phases with a plain `start` and `end`, and the first time; by default that is `start`.

    Phases are `chained` if each is known to follow the one before it.
    """
    shared = _read(common.horizon, clock)
    own = {}
    for name, phase in phases.items():
        with within(name):
            own[name] = _read(phase.horizon, clock)
    first = next(iter(own.values()), {}).get("start", shared.get("start", start))
    common = _with_end(_with_timed_guesses(common, clock), {"start": first} | shared, first)
    if "length" in shared or any("length" in times for times in own.values()):
        common = replace(common, horizon={"end": {}} | common.horizon)
    timed, previous = {}, first
    for name, phase in phases.items():
        with within(name):
            guessed = _with_timed_guesses(phase, clock)
            timed[name] = _with_end(guessed, own[name], own[name].get("start", previous))
        previous = timed[name].horizon.get("end") if chained else None
    return common, timed, first


def _with_timed_guesses(phase: Phase, clock: Clock | None) -> Phase:
    """A guess names no parameters, so its dates cannot wait to be resolved with them."""

    def timed(place: str, given: Any) -> Any:
        if isinstance(given, Mapping):
            return {key: timed(f"{place}.{key}", value) for key, value in given.items()}
        if isinstance(given, str) and (place.startswith("guess.") or place.endswith(".guess")):
            guess = parse(given, place)
            return with_times(guess, clock, place) if any(map(is_date, guess.names)) else given
        return given

    return replace(
        phase, guess=timed("guess", phase.guess), controls=timed("controls", phase.controls)
    )


def _read(given: Any, clock: Clock | None) -> dict[str, Any]:
    if isinstance(given, tuple | list) and len(given) == 2:
        given = {"start": given[0], "end": given[1]}
    elif not isinstance(given, Mapping):
        given = {"end": given}
    require_known("horizon", "key", given, ["start", "end", "length"])
    times = {
        key: value if key == "length" else _elapsed(f"horizon.{key}", value, clock)
        for key, value in given.items()
        if value is not None
    }
    if "end" in times and "length" in times:
        raise InputError("horizon: give its `end` or its `length`, not both.")
    return times


def _elapsed(place: str, given: Any, clock: Clock | None) -> Any:
    """A time, or a range of times, with its dates as the model's t."""
    if isinstance(given, Free):
        return replace(
            given, **{key: _elapsed(place, getattr(given, key), clock) for key in _RANGE}
        )
    if isinstance(given, Mapping):
        return {key: _elapsed(f"{place}.{key}", value, clock) for key, value in given.items()}
    if isinstance(given, tuple | list):
        return [_elapsed(place, value, clock) for value in given]
    if given is None or isinstance(given, int | float):
        return given
    time, is_date = read_time(given, place)
    if not is_date:
        return given
    if clock is None or not clock.dated:
        raise InputError(f"{place}: a date needs a `fit` to data with dates. Give a number.")
    return time - clock.origin


def _with_end(phase: Phase, times: dict[str, Any], start: Any) -> Phase:
    """With an `end` for its `length`, or a constraint if its start is not known beforehand."""
    horizon = {key: value for key, value in times.items() if key != "length"}
    if "length" not in times:
        return replace(phase, horizon=horizon)
    place, given = "horizon.length", times["length"]
    is_range = forms.is_range(given)
    length = (
        forms.read_free(place, given) if is_range else forms.fixed(require_number(place, given))
    )
    if length.upper <= 0:
        raise InputError(f"{place}: expected a length of time above 0, not {length.upper:g}.")
    lower = max(length.lower, 0.0)
    if start is None or forms.is_range(start):
        constraints = forms.table("constraints", phase.constraints)
        if "length" in constraints:
            raise InputError("constraints.length: the horizon's `length` needs this name.")
        lasting = {"boundary": "t - t_initial", "lower": lower, "upper": length.upper}
        return replace(phase, horizon=horizon, constraints=constraints | {"length": lasting})
    start = require_number("horizon.start", start)
    guess = None if math.isnan(length.guess) else start + length.guess
    end = {"guess": guess, "lower": start + lower, "upper": start + length.upper}
    return replace(phase, horizon=horizon | {"end": end if is_range else guess})
