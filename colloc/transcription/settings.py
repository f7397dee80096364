"""The options of a collocation solve, checked once."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from colloc.errors import InputError, require_count, require_known, require_number
from colloc.limits import MOST_ENTRIES, MOST_VARIABLES, require_product
from colloc.spectral.mesh import Mesh
from colloc.transcription.schemes import scheme

TIGHTEST_TOLERANCE = 1e-10
# An interval's block of the Jacobian is dense.
_MOST_POINTS_IN_INTERVAL = 500


class Chosen(str):
    """A scheme that the user has named, though it may be the default."""

    __slots__ = ()


@dataclass(frozen=True)
class Settings:
    """How to transcribe and how accurately to solve.

    Attributes:
        scheme: "lg", "lgr" or "lgl".
        tolerance: The relative error of the trajectory that verification allows.
        mesh: The first mesh: a `Mesh` in model time, or `(intervals, points in each)`.
        refine: Whether the mesh may be changed.
        max_points: Refinement stops rather than exceed this many points.
        ipopt: IPOPT options, which override colloc's.
    """

    scheme: str = "lgr"
    tolerance: float = 1e-6
    mesh: Mesh | tuple[int, int] | None = None
    refine: bool = True
    max_points: int = 20_000
    ipopt: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        scheme(self.scheme)
        require_count("max_points", self.max_points)
        if not TIGHTEST_TOLERANCE <= require_number("tolerance", self.tolerance) < 1:
            raise InputError(
                f"tolerance: expected a number from {TIGHTEST_TOLERANCE:g} to below 1, "
                f"not {self.tolerance:g}."
            )
        if not isinstance(self.refine, bool):
            raise InputError(f"refine: expected True or False, not {self.refine!r}.")
        if not isinstance(self.ipopt, Mapping):
            raise InputError(f"ipopt: expected a table of options, not {self.ipopt!r}.")

    @property
    def asks_for_nlp(self) -> bool:
        """Whether the user has chosen something of the simultaneous NLP."""
        return bool(self.mesh is not None or isinstance(self.scheme, Chosen) or self.ipopt)

    def ipopt_options(self, points: int) -> dict[str, Any]:
        """IPOPT's tolerances, which follow a tight `tolerance` down, then the user's options."""
        tolerance = min(self.tolerance, Settings.tolerance)
        # What each point misses adds up along the mesh.
        defects = tolerance / max(points, 1000)
        return {"tol": 3e-2 * tolerance, "constr_viol_tol": defects, **self.ipopt}

    def given_mesh(self, end: float) -> Mesh | None:
        """The user's mesh on [0, end], if there is one."""
        mesh = self.mesh
        if mesh is None:
            return None
        if not isinstance(mesh, Mesh):
            if not isinstance(mesh, tuple | list) or len(mesh) != 2:
                raise InputError(f"mesh: expected a Mesh or (intervals, points), not {mesh!r}.")
            if require_count("mesh: intervals", mesh[0]) > self.max_points:
                raise InputError(f"mesh: it has more points than `max_points`, {self.max_points}.")
            mesh = Mesh.uniform(0.0, end, *mesh)
        first, *inner, last = mesh.breaks
        if first != 0 or abs(last - end) > 1e-9 * end:
            raise InputError(
                f"mesh: it runs from {first:g} to {last:g}, but the problem runs from 0 to {end:g}."
            )
        if sum(mesh.points) > self.max_points or max(mesh.points) > _MOST_POINTS_IN_INTERVAL:
            raise InputError(
                f"mesh: it may have {_MOST_POINTS_IN_INTERVAL} points in an interval, and "
                f"`max_points`, {self.max_points}, in all."
            )
        if min(mesh.points) < 2 and self.scheme not in ("lg", "lgr"):
            raise InputError(f"mesh: {self.scheme!r} needs 2 points or more in each interval.")
        _require_room(mesh, states=1)
        return Mesh([0.0, *inner, end], mesh.points)

    def require_room(self, states: int) -> None:
        """Refuse a given mesh whose NLP would not fit in the memory, with so many states."""
        if mesh := self.mesh if isinstance(self.mesh, Mesh) else self.given_mesh(1.0):
            _require_room(mesh, states)


def _require_room(mesh: Mesh, states: int) -> None:
    require_product("mesh", {"points": sum(mesh.points), "states": states}, MOST_VARIABLES)
    if (entries := states * sum(count**2 for count in mesh.points)) > MOST_ENTRIES:
        raise InputError(
            f"mesh: its Jacobian would have {entries:,} entries or more, and the limit is "
            f"{MOST_ENTRIES:,}. An interval of n points has n² for each state, so use fewer "
            "points in each interval."
        )


def read_settings(given: Mapping[str, Any], *other_options: str) -> Settings:
    """Settings from keywords. A misspelt one may also have meant one of the `other_options`."""
    require_known("solve", "option", given, [*(f.name for f in fields(Settings)), *other_options])
    named = {"scheme": Chosen(name)} if isinstance(name := given.get("scheme"), str) else {}
    return Settings(**{**given, **named})
