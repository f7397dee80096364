"""The model of a saved result."""

from dataclasses import asdict
from typing import Any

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


def read_saved_model(saved: dict[str, Any]) -> Model:
    """The model that `model_document` describes."""
    return Model(
        saved["odes"],
        flows=saved["flows"],
        conserve=saved["conserve"],
        parameters={
            name: Parameter(p["meaning"], float(p["lower"]), float(p["upper"]), p["default"])
            for name, p in saved["parameters"].items()
        },
        name=saved["name"],
        r0_formula=saved.get("r0_formula", ""),
    )
