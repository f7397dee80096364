"""Regularised Gauss-Newton for quasi-solutions: Θ = (A² + αI)⁻¹A."""

from typing import Any

from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.fitting.methods.regularised import Options, iterate


def quasi_solution(reduced: Reduced, **options: Any) -> Outcome:
    """Algorithm 2, which damps weak directions harder, for data that the model cannot reproduce."""
    return iterate(
        "quasi-solution", lambda a, alpha: a / (a**2 + alpha), reduced, Options.read(options)
    )
