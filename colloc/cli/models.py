"""`colloc models`."""

from dataclasses import asdict
from typing import Annotated, Any

import typer

import colloc
from colloc import plugins
from colloc.cli import output
from colloc.display import aligned


def models(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The model to show.")] = None,
    as_json: output.JsonFlag = False,
) -> None:
    """List the ready models, or show one's equations, parameters and R0.

    \b
    Example:
      colloc models seir
    """
    from colloc.model.ready import ready_model

    with output.clear_errors(as_json):
        if name is not None:
            model = ready_model(name, "models")
            if as_json:
                output.print_json({"status": "listed", **_document(model)})
            else:
                print(_description(model))
            return
        offered = plugins.offered(plugins.MODELS)
        if as_json:
            documents = {key: _document(one) for key, one in offered.items()}
            output.print_json({"status": "listed", "models": documents})
        else:
            rows = [(key, one.name, " ".join(one.parameters)) for key, one in offered.items()]
            print(aligned([("Name", "Model", "Parameters"), *rows]))
            print('\nShow one with `colloc models NAME`. Use it with name = "NAME" under [model].')


def _document(model: "colloc.Model") -> dict[str, Any]:
    from colloc.model.printing import to_text

    return {
        "title": model.name,
        "states": model.states,
        "flows": {
            key: {"from": flow.source, "to": flow.target, "rate": to_text(flow.rate)}
            for key, flow in model.flows.items()
        },
        "equations": {state: to_text(rate) for state, rate in model.rates.items()},
        "latex": model.latex(),
        "sums": [str(population) for population in model._sums],
        "parameters": {name: asdict(parameter) for name, parameter in model.parameters.items()},
        "r0": model.r0_formula or None,
    }


def _description(model: "colloc.Model") -> str:
    flows = [
        (key, flow["from"] or "", flow["to"] or "", flow["rate"])
        for key, flow in _document(model)["flows"].items()
    ]
    parameters = [
        (
            name,
            p.meaning,
            f"{p.lower:g} to {p.upper:g}",
            "" if p.default is None else str(p.default),
        )
        for name, p in model.parameters.items()
    ]
    parts = [
        model.name,
        model.equations(),
        aligned([("Flow", "From", "To", "Rate"), *flows]) if flows else "",
        aligned([("Parameter", "Meaning", "Usual range", "Default"), *parameters]),
        "\n".join(f"Conserved: {population}" for population in model._sums),
        f"R0 = {model.r0_formula}" if model.r0_formula else "",
    ]
    return "\n\n".join(part for part in parts if part)
