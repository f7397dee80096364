"""Short published tables, as dicts of columns that `colloc.fit` takes."""

from typing import Any

import numpy as np

__all__ = ["boarding_school", "sir_table", "sis_table"]


def boarding_school() -> dict[str, Any]:
    """Boys in bed with influenza, of 763 in an English boarding school (BMJ, 4 March 1978)."""
    in_bed = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])
    return {"date": np.datetime64("1978-01-22") + np.arange(len(in_bed)), "in_bed": in_bed}


def sir_table(beta: int) -> dict[str, Any]:
    """I in SIR with births and deaths for β = 4, 5 or 6, as Gumenyuk (2020) prints it."""
    infected = {
        4: [0.1, 0.0475, 0.0234, 0.0146, 0.0107, 0.0085, 0.0072, 0.0063, 0.0056, 0.0050],
        5: [0.1, 0.0868, 0.0563, 0.0469, 0.0465, 0.0484, 0.0499, 0.0503, 0.0502, 0.0501],
        6: [0.1, 0.1295, 0.0834, 0.0765, 0.0817, 0.0843, 0.0838, 0.0833, 0.0832, 0.0833],
    }[beta]
    return {"t": np.linspace(0, 10, 10), "I": np.array(infected)}


def sis_table() -> dict[str, Any]:
    """I in SIS for β = 5 and γ = 4, as Gumenyuk (2020) prints it."""
    infected = [0.01, 0.0436, 0.1192, 0.1773, 0.1953, 0.1991, 0.1998]
    return {"t": np.linspace(0, 10, 7), "I": np.array(infected)}
