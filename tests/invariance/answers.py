"""What colloc says of an outbreak, translated back to the plain names, to days and to people.

Each function returns `{label: (values, tolerance)}`. The tolerance is how far the values may move
when the same problem is written in another way.
"""

import numpy as np

import colloc

# Estimates and the ends of intervals agree to this share of a standard error.
_SOLVED = 0.02
# Another order of the unknowns gives other draws. The 10% quantiles of two normal samples of n
# differ by about 0.94/√n of the distance from the 10% to the 90% quantile: 0.07 here. The draws are
# skewed and not independent, so six times as much is allowed.
_DRAWS, _SAMPLED = 200, 0.4
_TIMES = np.array([0, 10, 25, 42])


def _unknowns(outbreak, notation):
    """For the plain name of each possible estimate, its name in the notation and its unit."""
    day, person, datum = notation.day, notation.person, outbreak.datum(notation)
    sigma = datum if outbreak.noise in ("normal", "laplace") else 1
    units = {"{beta}": 1 / day, "{beta}.at": day, "{gamma}": 1 / day}
    own = {"{I}(0)": person, "{cases}.scale": datum / person, "R0": 1}
    for series in ("{cases}", "{ill}"):
        own |= {f"{series}.sigma": sigma, f"{series}.size": 1}
        own |= {f"{series}.peak": datum, f"{series}.peak_day": day}
    for name, unit in own.items():
        units |= {name: unit} | {f"{name}[{{{region}}}]": unit for region in outbreak.regions}
    return {name.format_map(notation): (name, unit) for name, unit in units.items()}


def _plain(values, outbreak, notation):
    unknowns = _unknowns(outbreak, notation)
    return {unknowns[name][0]: np.divide(one, unknowns[name][1]) for name, one in values.items()}


def _sampled(lower, median, upper, step=0):
    """Three quantiles. Those of counts move by whole steps."""
    return np.array([lower, median, upper]), _SAMPLED * (upper - lower) + 1e-6 * abs(median) + step


def fit(result, outbreak, notation):
    estimates = _plain(result.estimates, outbreak, notation)
    errors = _plain(result.standard_errors, outbreak, notation)
    found = {"warnings": (len(result.warnings), 0)}
    for name, error in errors.items():
        found[name] = estimates[name], _SOLVED * error
        found[f"standard error of {name}"] = error, _SOLVED * error
    # A density is per unit of the data, so its logarithm shifts with that unit in each row.
    rows = sum(len(one.times) for part in result.datasets.values() for one in part.series.values())
    shift = 0 if outbreak.noise == "squares" else rows * np.log(outbreak.datum(notation))
    found["objective"] = result.objective - shift, 1e-3
    for region in outbreak.regions:
        states = result.datasets[notation[region]].states(_TIMES * notation.day)
        for name in "SIR":
            values = states[notation[name]] / notation.person
            found[f"{name} in {region}"] = values, 1e-4 * values.max()
    return found


def intervals(result, outbreak, notation):
    kinds, found = {"wald": None}, {}
    # Profiles take many seconds with a switch or under Laplace's law.
    if outbreak.rate != "switch" and "laplace" not in outbreak.noise:
        kinds["profile"] = []
    for kind, derived in kinds.items():
        ends = colloc.intervals(result, kind, derived=derived, workers=1)
        for name, pairs in _plain(ends, outbreak, notation).items():
            found[f"{kind} of {name}"] = pairs, _SOLVED * np.diff(pairs) / 4
    return found


def bands(result, outbreak, notation):
    drawn = colloc.bands(result, t=_TIMES * notation.day, level=0.8, draws=_DRAWS)
    found, datum = {}, outbreak.datum(notation)
    for region in outbreak.regions:
        own = drawn.datasets[notation[region]]
        units = {name: (own.states[notation[name]], notation.person) for name in "SIR"}
        units |= {name: (own.fitted[notation[name]], datum) for name in ("cases", "ill")}
        units["effective R"] = own.effective_r, 1
        if outbreak.rate != "constant":
            units["beta"] = own.rates[notation["beta"]], 1 / notation.day
        for name, (band, unit) in units.items():
            ends = np.array([band.lower, band.median, band.upper]) / unit
            found[f"{name} in {region}"] = _sampled(*ends)
    return found


def forecast(result, outbreak, notation):
    rows = colloc.forecast(result, horizon=6, levels=[0.1, 0.5, 0.9], draws=_DRAWS).rows()
    found = {}
    for region in outbreak.regions:
        for name in ("cases", "ill"):
            place = notation[name], notation[region]
            values = [row["value"] for row in rows if (row["target"], row["location"]) == place]
            ends = np.reshape(values, (6, 3)).T / outbreak.datum(notation)
            found[f"{name} in {region}"] = _sampled(*ends, step=1)
    return found


def policy(result, outbreak, notation):
    """Three weeks of distancing that weigh its cost against illness, within a budget."""
    day, control = notation.day, notation["u"]
    best = colloc.solve_control(
        fit=result,
        dataset=notation[outbreak.regions[-1]],
        horizon={"length": 21 * day},
        parameters={notation["beta"]: "(1 - {u})*{beta}".format_map(notation)},
        controls={control: {"lower": 0, "upper": 0.9, "hold": 7 * day}},
        constraints={"budget": {"integral": control, "upper": 2 * day}},
        minimize={"running": "{u}^2 + 20*{I}/{N}".format_map(notation)},
        draws=_DRAWS,
    )
    # In logarithms, since the upper tails are long and their quantiles vary much.
    low, high = np.log(np.divide(best.reliability.bands[notation["I"]], notation.person)[:, -1])
    cost = np.log(np.divide(best.reliability.objective, day))
    return {
        "periods": (np.divide(best.policy[control], [day, day, 1]), 1e-4),
        "objective": (best.objective / day, 1e-4 * best.objective / day),
        "doing nothing": (best.baseline.objective / day, 1e-4 * best.objective / day),
        "multiplier": (best.constraints["constraints.budget"].multiplier, 1e-4),
        "objective under the draws": _sampled(*cost),
        "last I under the draws": _sampled(low, (low + high) / 2, high),
    }
