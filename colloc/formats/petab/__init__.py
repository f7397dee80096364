"""PEtab v1 problems. The libraries that read them are an extra, and slow to import."""

import importlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from colloc.errors import InputError
from colloc.files import read_bytes
from colloc.fitting.problem import FitProblem


def is_petab(file: Path) -> bool:
    """Whether its name is that of a PEtab problem."""
    return file.suffix.lower() in (".yaml", ".yml")


def load_petab(file: Path) -> FitProblem:
    """The problem that a PEtab YAML file describes."""
    read_bytes(file)  # a slip in the name should not wait for the libraries
    with _quietly():
        try:
            for library in ("libsbml", "petab.v1"):
                importlib.import_module(library)
        except ImportError as error:
            raise InputError(
                f"{file}: PEtab problems need the extra colloc[petab] ({error}). In a clone of "
                'colloc, run: pip install ".[petab]"'
            ) from None
        from colloc.formats.petab.files import read_files
        from colloc.formats.petab.problem import fit_problem

        files = read_files(file)
    return fit_problem(files)


@contextmanager
def _quietly() -> Iterator[None]:
    """What the validator objects to is raised. The rest of what petab says is for its authors."""
    logger = logging.getLogger("petab")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
