"""`Reliability`: how a fixed policy fares when the fit's estimates are not quite right."""

from dataclasses import dataclass, field

from colloc.arrays import Floats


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
