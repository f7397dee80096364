"""A control result as a short table of text."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from colloc.control.result import ControlResult


def summary(result: "ControlResult") -> str:
    """The verdict, the objective and the constants that were chosen."""
    rows = {**result.estimates, "objective": result.objective}
    lines = [f"  {name}  {value:.9g}" for name, value in rows.items()]
    return "\n".join([f"{result.status}. {result.message}", "", *lines, *result.warnings])
