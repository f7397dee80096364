"""What all figures share: their look, how users' text is shown, and how they become files."""

import io
from typing import TYPE_CHECKING, Any

from colloc.display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#555555"


def new_figure(width: float, height: float, *, managed: bool) -> "Figure":
    """A figure of this size in inches. A `managed` one belongs to pyplot, which can show it."""
    if managed:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: "Axes") -> None:
    """Two spines and a faint grid."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#E6E6E6", linewidth=0.6)
    axes.set_axisbelow(True)
    axes.ticklabel_format(axis="y", scilimits=(-4, 7), useMathText=True)


def literal(text: Any) -> str:
    """Text that Matplotlib shows as it is, and does not read as mathematics."""
    return "\n".join(map(printable, str(text).split("\n"))).replace("$", r"\$")


def short(name: str, most: int = 36) -> str:
    """A literal name for a panel. A long one loses its middle, or it would crowd the panel."""
    half = most // 2
    return literal(name if len(name) <= most else f"{name[: half - 1]}…{name[-half:]}")


def noting_rest(title: str, left_out: int, what: str = "more") -> str:
    """A figure's title, which counts the panels that there was no room for."""
    return f"{title} ({left_out} {what} not shown)" if left_out > 0 else title


def figure_bytes(figure: "Figure", kind: str = "png") -> bytes:
    """The contents of an image file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=150)
    return buffer.getvalue()
