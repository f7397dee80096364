"""Iteratively regularised Gauss-Newton: Θ = (A + αI)⁻¹."""

from typing import Any

from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.fitting.methods.regularised import Options, iterate


def gauss_newton(reduced: Reduced, **options: Any) -> Outcome:
    """Algorithm 1, for data that the model can nearly reproduce."""
    return iterate("gauss-newton", lambda a, alpha: 1 / (a + alpha), reduced, Options.read(options))
