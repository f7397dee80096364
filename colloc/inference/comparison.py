"""`compare`: rank fits to the same data by AIC and BIC."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np

from colloc.display import paragraph, warning_lines
from colloc.errors import InputError
from colloc.fitting.problem import FitResult
from colloc.inference.likelihood import Likelihood, Observed, likelihood
from colloc.rows import Row, Tabular

# A density stands in for the probability of a whole number if it is at least this wide.
_LEAST_DEVIATION = 1.0
# With fewer rows than this for each parameter, AIC's bias in small samples is worth a note.
_FEW_ROWS_EACH = 10


@dataclass(frozen=True)
class Ranked:
    """One fit. The differences are from the best, and `weight` is its Akaike weight."""

    parameters: float
    log_likelihood: float
    aic: float
    bic: float
    delta_aic: float
    delta_bic: float
    weight: float


@dataclass(frozen=True, repr=False)
class Comparison(Tabular):
    """The fits by name, lowest AIC first, and what to bear in mind when reading them."""

    models: dict[str, Ranked]
    observations: int
    warnings: list[str]

    @property
    def best(self) -> str:
        """The name of the fit with the lowest AIC."""
        return next(iter(self.models))

    def rows(self) -> list[Row]:
        """A row for each fit: its `name`, and the members of its entry in `models`."""
        return [{"name": name, **asdict(one)} for name, one in self.models.items()]

    def __repr__(self) -> str:
        rows = [["model", "parameters", "log-likelihood", "AIC", "ΔAIC", "weight", "BIC", "ΔBIC"]]
        for name, one in self.models.items():
            first = (f"{value:.2f}" for value in (one.log_likelihood, one.aic, one.delta_aic))
            last = f"{one.weight:.3f}", f"{one.bic:.2f}", f"{one.delta_bic:.2f}"
            rows.append([str(name), f"{round(one.parameters, 1):g}", *first, *last])
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
            for row in rows
        ]
        verdict = paragraph(f"{self.observations} observations. {self.best} has the lowest AIC.")
        return "\n".join([*lines, "", verdict, *warning_lines(self.warnings)])


def compare(results: Mapping[str, FitResult]) -> Comparison:
    """Rank converged fits to the same data, given as {name: result}.

    Plain squares count as normal noise with one estimated level.
    """
    if not isinstance(results, Mapping) or len(results) < 2:
        raise InputError('compare: expected two or more results by name: {"SIR": a, "SEIR": b}.')
    for name, result in results.items():
        if not isinstance(result, FitResult):
            raise InputError(
                f"compare: {name} should be the result of a fit, not a {type(result).__name__}."
            )
        if not result.converged:
            raise InputError(
                f"compare: {name} is not converged ({result.status}), so its best likelihood is "
                "not known."
            )
    found = {name: likelihood(result) for name, result in results.items()}
    _require_same_data(found)
    notes = [f"{name}: {note}" for name, one in found.items() for note in one.notes]
    for same in zip(*(one.series for one in found.values()), strict=True):
        notes += _require_same_measure(dict(zip(found, same, strict=True)))

    rows = sum(len(one.values) for one in next(iter(found.values())).series)
    counts, logs = np.array([(one.parameters, one.value) for one in found.values()]).T
    if rows < _FEW_ROWS_EACH * counts.max() and np.ptp(counts) > 0:
        notes.append("With so few observations for each parameter, AIC leans to the larger model.")
    aic, bic = 2 * counts - 2 * logs, np.log(rows) * counts - 2 * logs
    odds = np.exp((aic.min() - aic) / 2)
    columns = counts, logs, aic, bic, aic - aic.min(), bic - bic.min(), odds / odds.sum()
    ranked = zip(found, (Ranked(*row) for row in np.transpose(columns).tolist()), strict=True)
    return Comparison(dict(sorted(ranked, key=lambda pair: pair[1].aic)), rows, notes)


def _require_same_data(found: Mapping[str, Likelihood]) -> None:
    (first, ours), *others = found.items()
    for name, theirs in others:
        if reason := _difference(ours.series, theirs.series):
            raise InputError(
                f"compare: {first} and {name} were fitted to different data: {reason}. "
                "Likelihoods can be compared only on the same observations."
            )


def _difference(ours: list[Observed], theirs: list[Observed]) -> str:
    if len(ours) != len(theirs):
        return f"{len(ours)} series against {len(theirs)}"
    for one, other in zip(ours, theirs, strict=True):
        name = one.name if one.name == other.name else f"{one.name} and {other.name}"
        if len(one.values) != len(other.values):
            return f"{len(one.values)} rows against {len(other.values)} in {name}"
        if not np.allclose(one.values, other.values, rtol=1e-9, atol=0):
            return f"the values of {name} differ"
    return ""


def _require_same_measure(same: Mapping[str, Observed]) -> list[str]:
    """Refuse likelihoods of one series that are in different units, or else give any caveat."""
    (first, ours), notes = next(iter(same.items())), []
    for name, one in same.items():
        if not np.array_equal(one.powers, ours.powers):
            raise InputError(
                f"compare: {first} and {name} give {one.name} different weights in the "
                "likelihood, which is like fitting different amounts of data."
            )
    if (ours.powers != 1).any():
        notes.append(f"The likelihood of {ours.name} is weighted, so AIC and BIC are only a guide.")
    counted = [name for name, one in same.items() if one.deviation is None]
    whole = np.allclose(ours.values, np.rint(ours.values), rtol=0, atol=1e-6)
    for name, one in same.items():
        if counted and one.deviation is not None:
            if whole and one.deviation >= _LEAST_DEVIATION:
                notes.append(f"{name}: its density stands in for the probability of {one.name}.")
                continue
            reason = f"its standard deviation falls to {one.deviation:.2g}, less than one count"
            raise InputError(
                f"compare: {counted[0]} gives {one.name} probabilities and {name} gives it a "
                "density, which cannot stand in for them, since "
                f"{reason if whole else 'the data are not whole numbers'}. Use noise for counts "
                "in both fits, or in neither."
            )
    if counted and not whole:
        notes.append(f"{ours.name} is not in whole counts, so AIC and BIC are only a guide.")
    return notes
