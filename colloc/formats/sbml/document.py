"""An SBML file, validated by libSBML, and refused if it uses what colloc lacks."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import libsbml

from colloc.errors import InputError
from colloc.files import read_text


def read_document(file: Path) -> Any:
    """The libSBML document, which has to outlive every use of its parts."""
    text = read_text(file)
    if "<!ENTITY" in text:
        raise InputError(f"{file}: it declares XML entities, which may load other files.")
    document = libsbml.readSBMLFromString(_without_unused_packages(text))
    _require_no_errors(file, document)
    if document.getModel() is None:
        raise InputError(f"{file}: it holds no model.")
    for element, feature in _lacking(document):
        raise InputError(f"{file}, line {element.getLine()}: colloc does not support {feature}.")
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, False)
    document.checkConsistency()
    _require_no_errors(file, document)
    return document


def _without_unused_packages(text: str) -> str:
    """Some tools declare a package as required in every model, whether it is used or not."""
    for prefix in re.findall(r"\s([\w.-]+):required\s*=", text):
        name, value = re.escape(prefix), r"""\s*=\s*["']([^"']*)["']"""
        declared = re.compile(rf"(?<=\s)xmlns:{name}{value}")
        rest = re.sub(rf"(?<=\s){name}:required{value}", "", declared.sub("", text))
        # An element may also enter the package's namespace under another prefix, or under none.
        uses = [rf"[<\s]{name}:\w", *map(re.escape, declared.findall(text))]
        if not re.search("|".join(uses), rest):
            text = rest
    return text


def _require_no_errors(file: Path, document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR:
            message = " ".join(error.getMessage().split())
            raise InputError(f"{file}, line {error.getLine()}: not valid SBML: {message}")


def _lacking(document: Any) -> Iterator[tuple[Any, str]]:
    model = document.getModel()
    for plugin in map(document.getPlugin, range(document.getNumPlugins())):
        name = plugin.getPackageName()
        is_core = document.getLevel() < 3 or name == "l3v2extendedmath"
        if not is_core and document.getPackageRequired(name):
            yield document, f"the SBML package {name!r}, which this model uses"
    for event in model.getListOfEvents():
        named = f" ({event.getId()!r})" * event.isSetId()
        yield (
            event,
            f"events{named}. Write an input that changes at a known time as a piecewise rule",
        )
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            yield rule, "algebraic rules"
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield reaction, f"fast reactions ({reaction.getId()!r})"
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            yield reaction, f"reactions without a kinetic law ({reaction.getId()!r})"
