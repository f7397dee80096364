"""What the two kinds of problem file share: tables, the model, and measured parameters."""

from collections.abc import Mapping
from typing import Any

from colloc.errors import InputError, require_known
from colloc.model.definition import Model
from colloc.model.given import Measured
from colloc.model.ready import ready_model

#: The tables that only a control problem has, and those that only a fit has.
CONTROL_TABLES = [
    *("horizon", "controls", "final", "constraints", "minimize", "maximize", "guess"),
    *("phases", "links", "fit"),
]
_FIT_TABLES = ["data", "observe", "datasets"]


def states_control(document: Mapping[str, Any]) -> bool:
    """Whether a file's tables are those of a control problem. One file cannot be both kinds."""
    of_control, of_fit = (
        [name for name in document if name in names] for names in (CONTROL_TABLES, _FIT_TABLES)
    )
    if of_control and of_fit:
        raise InputError(
            f"[{of_fit[0]}] belongs to a fit, and [{of_control[0]}] to a control problem. Give "
            'each its own file; the control problem names the fit under [fit], as problem = "...".'
        )
    return bool(of_control)


def section(
    document: Mapping[str, Any], name: str, keys: list[str] | None = None
) -> dict[str, Any]:
    """A table that may be absent, with no other keys than these."""
    table = document.get(name, {})
    if not isinstance(table, dict):
        raise InputError(f"{name}: expected a table, written [{name}], not {table!r}.")
    if keys is not None:
        require_known(name, "key", table, keys)
    return table


def read_model(document: Mapping[str, Any], base: Model | None = None) -> Model:
    """The model of `[model]`. Its flows and ODEs extend the one that it names, or else `base`."""
    written = dict(section(document, "model", ["name", "flows", "odes", "conserve"]))
    if "name" in written:
        base = ready_model(written.pop("name"), "model.name")
    if base is None:
        return Model(**written)
    return base.extend(**written) if written else base


def read_measured(place: str, given: Mapping[str, Any]) -> Measured:
    """A table that has `column` or `values`."""
    keys = ["column", "varies"] if "column" in given else ["values", "times", "varies"]
    require_known(place, "key", given, keys)
    return Measured(given[keys[0]], given.get("times"), given.get("varies", "linear"))
