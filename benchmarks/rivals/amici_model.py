"""A hand-written problem's equations as a compiled AMICI model, kept in a folder between runs."""

import hashlib
import inspect
import os
import sysconfig
from pathlib import Path
from typing import Any
from unittest import mock

import amici
import libsbml
import numpy as np
import sympy
from amici.importers.sbml import SbmlImporter

from benchmarks.rivals.shooting import Shooting


def compiled(problem: Shooting, folder: Path) -> tuple[Any, float]:
    """The model, with states x0, x1… and parameters p0, p1…, and the seconds it took to compile."""
    sbml = _sbml(problem)
    name = "model_" + hashlib.sha256((amici.__version__ + sbml).encode()).hexdigest()[:12]
    place = folder.resolve() / name
    record = place / "seconds_to_compile"
    if not record.exists():
        started = _processor_seconds()
        # SWIG and CMake come with the packages, in an environment that may not be activated.
        path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
        with mock.patch.dict(os.environ, PATH=path):
            SbmlImporter(sbml, from_file=False).sbml2amici(name, place, observation_model=[])
        record.write_text(str(_processor_seconds() - started))
    return amici.import_model_module(name, place).get_model(), float(record.read_text())


def _processor_seconds() -> float:
    """With the compiler's. A time that is kept for later runs must not hold a passing load."""
    return sum(os.times()[:4])


def _sbml(problem: Shooting) -> str:
    """The right-hand side is called on symbols, so that AMICI gets the equations that SciPy has."""
    p = np.array(sympy.symbols(f"p:{len(problem.guess)}"))
    start = problem.start(p)
    x = np.array(sympy.symbols(f"x:{len(start)}"))
    has_knots = "interpolate" in inspect.signature(problem.rates).parameters
    arguments = (*problem.arguments(p), *([_interpolate] if has_knots else []))
    rates = problem.rates(x, sympy.Symbol("time"), *arguments)

    document = libsbml.SBMLDocument(3, 2)
    model = document.createModel()
    for symbols, constant in (p, True), (x, False):
        for symbol in symbols:
            parameter = model.createParameter()
            parameter.setId(symbol.name)
            parameter.setConstant(constant)
            parameter.setValue(1.0)
    for state, first, rate in zip(x, start, rates, strict=True):
        assignment, rule = model.createInitialAssignment(), model.createRateRule()
        assignment.setSymbol(state.name)
        assignment.setMath(_math(first))
        rule.setVariable(state.name)
        rule.setMath(_math(rate))
    return libsbml.writeSBMLToString(document)


def _interpolate(t: Any, knots: Any, values: Any) -> Any:
    """Linear between evenly spaced knots, as a sum of hat functions."""
    spacing = knots[1] - knots[0]
    return sum(
        value * sympy.Max(0, 1 - abs(t - knot) / spacing)
        for knot, value in zip(knots, values, strict=True)
    )


def _math(expression: Any) -> Any:
    return libsbml.parseL3Formula(str(expression).replace("**", "^"))
