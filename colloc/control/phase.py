"""`Phase`: one part of a control problem, as the user gives it."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from colloc.model.definition import Model

#: What the one phase of a problem without `phases` is called.
ONLY = ""


@dataclass(frozen=True)
class Phase:
    """A stretch of time with its own equations, controls, costs or constraints.

    The attributes are the arguments of `ControlProblem`. What a phase leaves out it takes from the
    problem, name by name. It starts when and where the phase before it ends, and ends when that is
    best, unless it says otherwise.
    """

    model: Model | None = None
    _: KW_ONLY
    horizon: Any = None
    controls: Mapping[str, Any] = field(default_factory=dict)
    parameters: Mapping[str, Any] = field(default_factory=dict)
    initial: Mapping[str, Any] = field(default_factory=dict)
    final: Mapping[str, Any] = field(default_factory=dict)
    bounds: Mapping[str, Any] = field(default_factory=dict)
    constraints: Mapping[str, Any] = field(default_factory=dict)
    minimize: Mapping[str, Any] = field(default_factory=dict)
    maximize: Mapping[str, Any] = field(default_factory=dict)
    guess: Mapping[str, Any] = field(default_factory=dict)
