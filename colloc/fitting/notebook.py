"""Results as HTML for a notebook."""

import math
from typing import TYPE_CHECKING

import numpy as np

from colloc.display import Cells, as_html

if TYPE_CHECKING:
    from colloc.fitting.result import FitResult


def result_html(result: "FitResult") -> str:
    """The verdict, the estimates with their standard errors, and the warnings."""
    rows = []
    for name, value in result.estimates.items():
        errors = np.ravel(result.standard_errors.get(name, np.full(np.size(value), np.nan)))
        note = f"on its {result.on_bounds[name]} bound" if name in result.on_bounds else ""
        for index, (one, error) in enumerate(zip(np.ravel(value), errors, strict=True)):
            spread = "not fixed" if error == math.inf else f"{error:.3g}" * (not math.isnan(error))
            label = f"{name}[{index}]" if isinstance(value, list) else name
            rows.append([label, f"{one:.7g}", spread, note])
    rows.append(["objective", f"{result.objective:.9g}", "", ""])
    if result.prior is not None:
        rows.append(["prior", f"{result.prior:.9g}", "", ""])
    heads = ["name", "estimate", "standard error", ""]
    return as_html(f"{result.status}.", result.message, [Cells("", heads, rows)], result.warnings)
