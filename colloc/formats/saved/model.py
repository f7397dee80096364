"""The model of a saved result."""

from collections.abc import Container
from dataclasses import asdict
from typing import Any

from colloc.model.dates import as_arithmetic
from colloc.model.definition import Model, Parameter
from colloc.model.printing import to_text


def model_document(model: Model) -> dict[str, Any]:
    """Plain data for JSON."""
    return {
        "name": model.name,
        "r0_formula": model.r0_formula,
        "flows": {key: [f.source, f.target, to_text(f.rate)] for key, f in model.flows.items()},
        "odes": {state: to_text(rate) for state, rate in model.odes.items()},
        "conserve": [str(population) for population in model._declared_sums],
        "parameters": {name: asdict(parameter) for name, parameter in model.parameters.items()},
    }


def as_saved(saved: Any, parameters: Container[str]) -> Any:
    """Saved tables whose expressions keep the meaning that they had when they were solved.

    A date that was read as one is among the `parameters`. Older versions read it as arithmetic.
    """
    if isinstance(saved, dict):
        return {key: as_saved(value, parameters) for key, value in saved.items()}
    if isinstance(saved, list):
        return [as_saved(value, parameters) for value in saved]
    return as_arithmetic(saved, parameters) if isinstance(saved, str) else saved


def read_saved_model(saved: dict[str, Any]) -> Model:
    """The model that `model_document` describes."""
    return Model(
        as_saved(saved["odes"], saved["parameters"]),
        flows=as_saved(saved["flows"], saved["parameters"]),
        conserve=saved["conserve"],
        parameters={
            name: Parameter(p["meaning"], float(p["lower"]), float(p["upper"]), p["default"])
            for name, p in saved["parameters"].items()
        },
        name=saved["name"],
        r0_formula=saved.get("r0_formula", ""),
    )
