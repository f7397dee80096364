"""How contagious and how dangerous an outbreak is, from a fit of `covid_undetected`."""

import colloc
from problems.models import covid_undetected

__all__ = ["covid_indicators"]


def covid_indicators(result: colloc.FitResult, t: float = 0.0) -> dict[str, float]:
    """`r0`, `fatality` and `danger` at the model's time t.

    Fatality is the chance that an infection ends in death. Danger, Ψ, is the chance that a
    susceptible person catches such an infection in a unit of time.
    """
    equations = covid_undetected.equations()
    if not isinstance(result, colloc.FitResult) or result.model.equations() != equations:
        raise colloc.InputError("result: expected a fit of the model covid_undetected.")
    rate, state = result.parameters_at(t), result.states(t)
    undetected, detected = rate["kappa"] + rate["rho"], rate["beta"] + rate["mu"]
    detection = rate["kappa"] / undetected
    fatality = detection * rate["mu"] / detected
    force = (rate["a_e"] * state["E"] + rate["a_i"] * state["I"]) / rate["N"]
    return {
        "r0": float(rate["a_e"] / undetected + detection * rate["a_i"] / detected),
        "fatality": float(fatality),
        "danger": float(force * fatality),
    }
