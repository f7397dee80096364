"""The picture of an NLP: where its Jacobian and Hessian are not zero."""

from typing import TYPE_CHECKING

from colloc.report.style import COLOURS, new_figure
from colloc.transcription.nlp import Nlp

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_sparsity(nlp: Nlp, *, managed: bool) -> "Figure":
    """The two patterns side by side."""
    figure = new_figure(9, 4.8, managed=managed)
    panels = {
        ("Constraint Jacobian", "constraint"): nlp.jacobian(),
        ("Lagrangian Hessian, upper triangle", "variable"): nlp.hessian(),
    }
    for axes, ((title, rows), matrix) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        size = min(max(200 / matrix.shape[1], 0.4), 8)
        axes.spy(matrix, precision="present", markersize=size, markeredgewidth=0, color=COLOURS[0])
        axes.xaxis.tick_bottom()
        axes.set_aspect("auto")
        axes.set(xlabel="variable", ylabel=rows)
        axes.set_title(f"{title}: {matrix.nnz} nonzeros", fontsize="medium")
    figure.suptitle(f"{nlp.scheme.upper()} collocation on {nlp.mesh}")
    return figure
