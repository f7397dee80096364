"""Studies of the method. Each returns a `colloc.StudyResult`, and `colloc study` runs it."""

from collections.abc import Callable

import colloc
from problems.studies.adaptive import adaptive
from problems.studies.adjoint import adjoint
from problems.studies.bands import bands
from problems.studies.convergence import convergence
from problems.studies.countries import countries
from problems.studies.grids import grids
from problems.studies.methods import methods
from problems.studies.runge import runge
from problems.studies.sir import sir
from problems.studies.sis import sis
from problems.studies.sweeps import sweeps

__all__ = [
    "STUDIES",
    "adaptive",
    "adjoint",
    "bands",
    "convergence",
    "countries",
    "grids",
    "methods",
    "runge",
    "sir",
    "sis",
    "sweeps",
]

STUDIES: dict[str, Callable[..., colloc.StudyResult]] = {
    study.__name__: study
    for study in (
        grids,
        runge,
        convergence,
        sir,
        sis,
        sweeps,
        countries,
        adjoint,
        adaptive,
        bands,
        methods,
    )
}
