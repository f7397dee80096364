"""The phases of a saved control result, and their curves."""

from dataclasses import asdict
from typing import Any

import numpy as np

from colloc.control.curves import Curves
from colloc.control.records import Arc, PhaseResult
from colloc.spectral.mesh import Mesh
from colloc.spectral.piecewise import Basis, BrokenBasis, Piecewise

_CURVES = ("states", "controls", "costates", "paths", "multipliers")


def phase_document(phase: PhaseResult) -> dict[str, Any]:
    """Plain data for JSON."""
    return {
        "mesh": asdict(phase.mesh),
        "arcs": [asdict(arc) for arc in phase.arcs],
        "held": phase.held,
        **{key: curves_document(getattr(phase, key)) for key in _CURVES},
        "hamiltonian": curves_document(phase._hamiltonian),
    }


def read_phase(saved: dict[str, Any]) -> PhaseResult:
    """The phase, if its parts agree: damage should show now, and not at a later use."""
    mesh = Mesh(**saved["mesh"])
    curves = {key: read_curves(saved[key]) for key in (*_CURVES, "hamiltonian")}
    for key, one in curves.items():
        if not np.allclose(one.path.basis.breaks[[0, -1]], (mesh.breaks[0], mesh.breaks[-1])):
            raise ValueError(f"its {key} do not span its mesh.")
    if (hamiltonian := curves.pop("hamiltonian")).names != ("H",):
        raise KeyError("H")
    arcs = [
        Arc(float(one["start"]), float(one["end"]), {**one["controls"]}, texts(one["active"]))
        for one in saved["arcs"]
    ]
    held = {name: [float(time) for time in times] for name, times in saved["held"].items()}
    return PhaseResult(mesh, **curves, _hamiltonian=hamiltonian, arcs=arcs, held=held)


def curves_document(curves: Curves) -> dict[str, Any]:
    """Plain data for JSON."""
    basis = curves.path.basis
    return {
        "names": curves.names,
        "ranges": curves.ranges,
        "angles": curves.angles,
        "jumps": isinstance(basis, BrokenBasis),
        "breaks": basis.breaks,
        "supports": basis.supports,
        "values": curves.path.values,
    }


def read_curves(saved: dict[str, Any]) -> Curves:
    """The curves that `curves_document` describes."""
    names, breaks, supports = texts(saved["names"]), saved["breaks"], saved["supports"]
    if len(supports) != len(breaks) - 1 or not all(supports):
        raise ValueError("a curve lacks the nodes of an interval.")
    for ascending in (breaks, *supports):
        if not (np.diff(np.array(ascending, dtype=float)) > 0).all():
            raise ValueError("the times of a curve do not ascend.")
    basis = (BrokenBasis if saved["jumps"] else Basis)(breaks, [tuple(one) for one in supports])
    values = np.array(saved["values"], dtype=float)
    if values.shape != (len(basis.times), len(names)):
        raise ValueError(f"the curves of {', '.join(names)} lack a value for each node.")
    ranges = {name: (float(low), float(high)) for name, (low, high) in saved["ranges"].items()}
    curves = Curves(tuple(names), Piecewise(basis, values), ranges, tuple(texts(saved["angles"])))
    with np.errstate(all="ignore"):
        curves(basis.breaks)
    return curves


def texts(saved: object) -> list[str]:
    """A list that holds nothing but text."""
    if not (isinstance(saved, list) and all(isinstance(one, str) for one in saved)):
        raise ValueError(f"expected a list of texts, not {saved!r:.60}.")
    return saved
