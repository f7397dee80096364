"""`Model`: ordinary differential equations with named states and parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from colloc.errors import InputError, require_known
from colloc.model.expression import TIME, names_in
from colloc.model.extension import carried_default, carried_sums
from colloc.model.latex import equations_latex
from colloc.model.printing import to_text
from colloc.model.structure import Structure, expressions_of, model_table
from colloc.model.sums import Conserve
from colloc.model.tracing import trace

_EXTENDED = ", extended"


@dataclass(frozen=True)
class Parameter:
    """What a model knows about one of its parameters.

    `lower` and `upper` are its usual range. That depends on the units, so a fit takes only the
    sign from it: a parameter that is usually positive and has no lower bound stays at or above 0.
    `default` is used when no value is given; as text it may name other parameters, and states,
    which stand for their initial values.
    """

    meaning: str = ""
    lower: float = -math.inf
    upper: float = math.inf
    default: float | str | None = None


class Model(Structure):
    """A system x' = f(t, x, parameters). Any name that is not a state or `t` is a parameter.

    Args:
        odes: Each state's derivative as text, or a Python function of named states and
            parameters that returns them in a dict.
        flows: Named flows `(from, to, rate)` between compartments. One end may be None.
        conserve: A population sum to impose, such as "S + I + R = N". Closed flows imply theirs.
        parameters: The meaning, usual range and default of any parameter.
        name: What tables and plots call the model.
        r0_formula: A closed form of R0 for `colloc models` to show. `r0` does not use it.
    """

    def __init__(
        self,
        odes: Mapping[str, Any] | Callable[..., Any] | None = None,
        *,
        flows: Mapping[str, Any] | None = None,
        conserve: Conserve = None,
        parameters: Mapping[str, Parameter] | None = None,
        name: str = "",
        r0_formula: str = "",
    ) -> None:
        defaults = {"pi": math.pi}
        if callable(odes):
            odes, argument_defaults = trace(odes)
            defaults |= argument_defaults
        self.name, self.r0_formula = name, r0_formula
        super().__init__(odes, flows, conserve)
        used = [n for n in names_in(expressions_of(self).values()) if n not in (*self.states, TIME)]
        described = model_table(parameters, "parameters")
        require_known("model.parameters", "parameter", described, used)
        self.parameters: dict[str, Parameter] = {
            key: _parameter(key, described.get(key, Parameter()), defaults.get(key)) for key in used
        }

    def extend(
        self,
        odes: Mapping[str, Any] | None = None,
        *,
        flows: Mapping[str, Any] | None = None,
        conserve: Conserve = None,
        parameters: Mapping[str, Parameter] | None = None,
        name: str | None = None,
    ) -> "Model":
        """A new model with these flows and ODEs too. One with an existing name replaces that.

        A new compartment joins the sums, and defaults such as N's, of the population that it is
        linked to. A declared sum that no longer holds is dropped. `conserve` replaces them all.
        """
        odes = {**self.odes, **model_table(odes, "odes")}
        flows = {**self.flows, **model_table(flows, "flows")}
        if conserve is None:
            conserve = carried_sums(self, Structure(odes, flows))
        new = Model(odes, flows=flows, conserve=conserve)
        carried = {
            key: replace(parameter, default=carried_default(parameter.default, self, new))
            for key, parameter in self.parameters.items()
            if key in new.parameters
        }
        return Model(
            odes,
            flows=flows,
            conserve=conserve,
            parameters=carried | dict(model_table(parameters, "parameters")),
            name=(self.name and self.name.removesuffix(_EXTENDED) + _EXTENDED)
            if name is None
            else name,
        )

    def equations(self) -> str:
        """The ODEs as text, one a line."""
        return "\n".join(f"{state}' = {to_text(rate)}" for state, rate in self.rates.items())

    def latex(self) -> str:
        """The ODEs as a LaTeX `aligned` environment, to be set in mathematics mode."""
        return equations_latex(self.rates)

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"

    def __str__(self) -> str:
        return self.equations()

    def __repr__(self) -> str:
        title = f"Model {self.name}".strip()
        return (
            f"<{title}: states {', '.join(self.states)}; parameters {', '.join(self.parameters)}>"
        )


def require_model(given: object) -> None:
    """Refuse an argument `model` that is none."""
    if not isinstance(given, Model):
        raise InputError(f"model: expected a colloc.Model, not a {type(given).__name__}.")


def _parameter(name: str, given: object, default: float | None) -> Parameter:
    if not isinstance(given, Parameter):
        raise InputError(
            f"model.parameters.{name}: expected a colloc.Parameter, not {given!r}. Values go to "
            "`fit` or `simulate`; for a default, write Parameter(default=...)."
        )
    return (
        replace(given, default=default) if given.default is None and default is not None else given
    )
