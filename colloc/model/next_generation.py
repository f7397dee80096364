"""The spectral radius of the next-generation matrix F V⁻¹.

Near a state without disease the infected states follow x' = (F - V) x, where F holds the new
infections and V every other change (van den Driessche and Watmough, 2002).
"""

from collections.abc import Mapping
from typing import Any

import casadi as ca
import numpy as np

from colloc.arrays import Floats
from colloc.errors import InputError
from colloc.model.definition import Model
from colloc.model.expression import TIME, Expression, fold, symbol, total
from colloc.model.infection import Infection, generic_point, value_with_zeros
from colloc.model.symbolic import Buffered, to_symbolic


def spectral_radius(model: Model, infection: Infection, scope: Mapping[str, Any]) -> Floats:
    """The cases that one case causes, where `scope` gives each name a number or an array."""
    infected, names = infection.infected, [*model.states, *model.parameters, TIME]
    new = [total(f.rate for f in infection.flows.values() if f.target == x) for x in infected]
    absent = [*infected, *(name for name in model.parameters if not np.any(scope[name]))]
    point = generic_point(model) | dict.fromkeys(absent, 0.0)
    rates = _per_case([*new, *(model.rates[state] for state in infected)], infected, point)
    column, (cases, others) = to_symbolic(rates, [_few(state) for state in infected], names)
    slopes = Buffered(
        ca.Function("slopes", [cases, others], [ca.densify(ca.jacobian(column, cases))])
    )

    size = len(infected)
    points = np.stack(np.broadcast_arrays(*(scope[name] for name in names)), axis=-1)
    both = np.array([slopes(np.zeros(size), row)[0] for row in points.reshape(-1, len(names))])
    both = both.reshape(-1, size, 2 * size).transpose(0, 2, 1)
    if not np.isfinite(both).all():
        raise InputError(
            f"R0: the rates have no finite slope where {', '.join(infected)} are 0. Look for an "
            "empty population, or a power below 1."
        )
    births = both[:, :size]
    exits = births - both[:, size:]
    if (np.linalg.eigvals(exits).real.min(axis=1) <= 1e-14 * np.abs(exits).max(axis=(1, 2))).any():
        raise InputError(
            f"R0: it has no finite value, because cases never leave {', '.join(infected)}. Give "
            "them a way out, such as recovery, or name every infection flow in `infections`."
        )
    radii = np.abs(np.linalg.eigvals(np.linalg.solve(exits, births))).max(axis=1)
    return radii.reshape(points.shape[:-1])


def _few(state: str) -> str:
    return f"few {state}"


def _per_case(
    rates: list[Expression], infected: tuple[str, ...], point: Mapping[str, Any]
) -> list[Expression]:
    """The rates for a few new cases, with the factors that multiply them left as they are.

    During an outbreak, beta*S*I/(S + I + R) is then beta*S/(S + I + R) a case: the I in the
    denominator is neither emptied nor differentiated. Without disease this changes no slope.
    """

    def step(node: Expression, operands: list[tuple[Expression, Any]]) -> tuple[Expression, Any]:
        value = value_with_zeros(node, [value for _, value in operands], point)
        if not operands:
            return symbol(_few(node.value)) if node.value in infected else node, value
        parts = [part for part, _ in operands]
        if node.op in ("*", "/") and not np.any(value):
            parts = [
                old if np.any(factor) else part
                for old, (part, factor) in zip(node.operands, operands, strict=True)
            ]
        return Expression(node.op, tuple(parts)), value

    return [rate for rate, _ in fold(rates, step)]
