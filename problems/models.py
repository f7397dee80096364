"""Ready epidemic models. Each serves counts and fractions alike: N defaults to the initial total.

The usual ranges are for rates per day.
"""

from collections.abc import Mapping

from colloc import Model, Parameter

__all__ = [
    "MODELS",
    "covid_undetected",
    "mseir",
    "seir",
    "seir_vital",
    "seird",
    "sir",
    "sir_vital",
    "sird",
    "sirs",
    "sis",
]

_Flows = Mapping[str, tuple[str | None, str | None, str]]

_INFECTION = {"infection": ("S", "I", "beta*S*I/N")}
_EXPOSURE = {"infection": ("S", "E", "beta*S*I/N"), "onset": ("E", "I", "sigma*E")}
_RECOVERY = {"recovery": ("I", "R", "gamma*I")}
_DEATH = {"death": ("I", "D", "mu*I")}

_BETA = Parameter("transmission rate", 0, 20)
_GAMMA = Parameter("recovery rate: 1 / infectious period", 0, 5)
_SIGMA = Parameter("rate of onset: 1 / latent period", 0, 5)
_FATAL = Parameter("death rate of the infectious", 0, 1)


def _population(total: str) -> Parameter:
    return Parameter("population size", lower=0, default=total)


def _closed(name: str, total: str, flows: _Flows, r0: str, **parameters: Parameter) -> Model:
    """Nobody enters or leaves, so the flows imply the population sum."""
    described = {"beta": _BETA, "gamma": _GAMMA, "N": _population(total)} | parameters
    return Model(flows=flows, parameters=described, name=name, r0_formula=r0)


def _vital(name: str, total: str, flows: _Flows, r0: str, **parameters: Parameter) -> Model:
    """Births into the first compartment balance deaths from all of them."""
    states = total.split(" + ")
    turnover: _Flows = {
        "birth": (None, states[0], "mu*N"),
        **{f"death_{state}": (state, None, f"mu*{state}") for state in states},
    }
    mu = Parameter("birth and death rate: 1 / life expectancy", 0, 1)
    return Model(
        flows={**flows, **turnover},
        conserve=f"{total} = N",
        parameters={"beta": _BETA, "gamma": _GAMMA, "mu": mu, "N": _population(total)} | parameters,
        name=name,
        r0_formula=r0,
    )


sir = _closed("SIR", "S + I + R", _INFECTION | _RECOVERY, "beta/gamma")

sir_vital = _vital(
    "SIR with births and deaths", "S + I + R", _INFECTION | _RECOVERY, "beta/(gamma + mu)"
)

sis = _closed("SIS", "S + I", _INFECTION | {"recovery": ("I", "S", "gamma*I")}, "beta/gamma")

sirs = _closed(
    "SIRS",
    "S + I + R",
    _INFECTION | _RECOVERY | {"waning": ("R", "S", "omega*R")},
    "beta/gamma",
    omega=Parameter("rate of waning: 1 / duration of immunity", 0, 1),
)

sird = _closed(
    "SIRD", "S + I + R + D", _INFECTION | _RECOVERY | _DEATH, "beta/(gamma + mu)", mu=_FATAL
)

seir = _closed("SEIR", "S + E + I + R", _EXPOSURE | _RECOVERY, "beta/gamma", sigma=_SIGMA)

seir_vital = _vital(
    "SEIR with births and deaths",
    "S + E + I + R",
    _EXPOSURE | _RECOVERY,
    "sigma/(sigma + mu) * beta/(gamma + mu)",
    sigma=_SIGMA,
)

seird = _closed(
    "SEIRD",
    "S + E + I + R + D",
    _EXPOSURE | _RECOVERY | _DEATH,
    "beta/(gamma + mu)",
    sigma=_SIGMA,
    mu=_FATAL,
)

mseir = _vital(
    "MSEIR, with maternal immunity",
    "M + S + E + I + R",
    {"waning": ("M", "S", "delta*M")} | _EXPOSURE | _RECOVERY,
    "delta/(delta + mu) * sigma/(sigma + mu) * beta/(gamma + mu)",
    sigma=_SIGMA,
    delta=Parameter("rate of waning: 1 / duration of maternal immunity", 0, 1),
)

# Kokurin, Gavrilova and Cheha Mohamed (2025), with their parameters' names: beta is a recovery
# rate here. Their s, which is 1 less the other compartments, is a state, and their p is D.
covid_undetected = Model(
    flows={
        "infection": ("S", "E", "S*(a_e*E + a_i*I)/N"),
        "onset": ("E", "I", "kappa*E"),
        "undetected_recovery": ("E", "R_e", "rho*E"),
        "recovery": ("I", "R_i", "beta*I"),
        "death": ("I", "D", "mu*I"),
        "undetected_waning": ("R_e", "S", "gamma_e*R_e"),
        "waning": ("R_i", "S", "gamma_i*R_i"),
    },
    odes={"R_o": "beta*I"},  # counts the recoveries that are reported
    parameters={
        "a_e": Parameter("transmission rate of undetected cases", 1e-4, 5),
        "a_i": Parameter("transmission rate of detected cases", 1e-4, 5),
        "kappa": Parameter("rate of detection", 1e-4, 1),
        "rho": Parameter("recovery rate of undetected cases", 1e-4, 1),
        "beta": Parameter("recovery rate of detected cases", 1e-4, 1),
        "mu": Parameter("death rate of detected cases", 1e-4, 1),
        "gamma_e": Parameter("rate of waning after an undetected case", 0, 1),
        "gamma_i": Parameter("rate of waning after a detected case", 0, 1),
        "N": _population("S + E + I + R_e + R_i + D"),
    },
    name="COVID-19 with undetected cases",
    r0_formula="a_e/(kappa + rho) + kappa/(kappa + rho) * a_i/(beta + mu)",
)

MODELS: Mapping[str, Model] = {
    "sir": sir,
    "sir_vital": sir_vital,
    "sis": sis,
    "sirs": sirs,
    "sird": sird,
    "seir": seir,
    "seir_vital": seir_vital,
    "seird": seird,
    "mseir": mseir,
    "covid_undetected": covid_undetected,
}
