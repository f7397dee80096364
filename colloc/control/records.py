"""The parts of a `ControlResult`."""

from dataclasses import dataclass, field
from typing import Any

from colloc.arrays import Floats
from colloc.control.curves import Curves
from colloc.spectral.mesh import Mesh


@dataclass(frozen=True)
class SolverReport:
    """How the answer was reached: the kind of first guess, and all of IPOPT's work."""

    scheme: str
    start: str
    ipopt_status: str
    iterations: int
    rounds: int
    seed: int


@dataclass(frozen=True)
class ConstraintResult:
    """A constraint's bounds, and the `least` and the `most` that its expression comes to.

    Attributes:
        kind: "path", "boundary" or "integral".
        violation: How far it is outside its bounds, relative to its size; 0 if it is inside.
        active: Whether it reaches a bound.
        multiplier: How much the objective changes for each unit by which that bound is raised.
    """

    kind: str
    lower: float
    upper: float
    least: float
    most: float
    violation: float
    active: bool
    multiplier: float


@dataclass(frozen=True)
class Arc:
    """A stretch of time on which the same bounds hold the solution.

    `controls` calls each "lower", "upper", "free" or "singular". `active` names the state bounds
    and path constraints that are met exactly.
    """

    start: float
    end: float
    controls: dict[str, str]
    active: list[str]


@dataclass(frozen=True, eq=False)
class PhaseResult:
    """The solution on one phase. Call any of the curves with times: `phase.states(t)["I"]`.

    Attributes:
        costates: By state, the change in the objective for each unit added to it at that time.
        paths: The value of each state bound's and path constraint's expression.
        multipliers: For each of those, its `multiplier` for each unit of time.
        held: For each control with a `hold`, the times at which it may change, from the start.
    """

    mesh: Mesh
    states: Curves
    controls: Curves
    costates: Curves
    paths: Curves
    multipliers: Curves
    _hamiltonian: Curves
    arcs: list[Arc]
    held: dict[str, list[float]]

    @property
    def start(self) -> float:
        """Its first time."""
        return self.mesh.breaks[0]

    @property
    def end(self) -> float:
        """Its last time."""
        return self.mesh.breaks[-1]

    def hamiltonian(self, t: Any) -> Floats:
        """The Hamiltonian at the times t."""
        return self._hamiltonian(t)["H"]


@dataclass(frozen=True, eq=False)
class Baseline:
    """The problem with each control at its `idle` value, at the result's times and constants.

    Attributes:
        constraints: With the keys of the result's. Nothing was optimised, so multipliers are NaN.
            A `violation` within the tolerance is 0.
        states: Call it with times.
    """

    objective: float
    constraints: dict[str, ConstraintResult]
    states: Curves


@dataclass(frozen=True, eq=False)
class Reliability:
    """The policy, unchanged, under draws of the fit's parameters and of the first state.

    Attributes:
        draws: How many could be integrated. Shares are of these.
        holds: By constraint, the share in which it holds: all along, to the solve's tolerance.
        all_hold: The share in which all hold at once.
        baseline_holds: As `holds`, for doing nothing. Empty if that cannot be integrated.
        objective: Its low end, median and high end.
        times: The model's times of the `bands`.
        bands: By state, its low and high ends at each of those times.
        level: The share of the draws between a low and a high end.
        worst: By constraint, `(least, most)`: in a share `level` of the draws its expression never
            falls below the one, and in the same share it never rises above the other.
    """

    draws: int
    holds: dict[str, float]
    all_hold: float
    baseline_holds: dict[str, float]
    objective: tuple[float, float, float]
    times: Floats
    bands: dict[str, tuple[Floats, Floats]]
    level: float
    warnings: list[str]
    worst: dict[str, tuple[float, float]] = field(default_factory=dict)
