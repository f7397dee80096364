"""Problem files: a fit or a control problem written in TOML, or a fit in PEtab."""

from pathlib import Path
from typing import TYPE_CHECKING

from colloc.errors import naming
from colloc.files import PathLike
from colloc.fitting.problem import FitProblem
from colloc.formats.fit_file import read_fit
from colloc.formats.petab import is_petab, load_petab
from colloc.formats.sections import states_control
from colloc.formats.toml_text import read_toml

if TYPE_CHECKING:
    from colloc.control.problem import ControlProblem


def load(path: PathLike) -> "FitProblem | ControlProblem":
    """The problem that a file describes. Paths in it are relative to the file.

    It is a `ControlProblem` if the file has a table such as `[controls]`, and else a `FitProblem`.
    A `.yaml` file is a PEtab problem.
    """
    file = Path(path)
    if is_petab(file):
        return load_petab(file)
    document = read_toml(file)
    with naming(file):
        if not states_control(document):
            return read_fit(document, file.parent)
        from colloc.formats.control_file import read_control  # here, so that no fit waits for it

        return read_control(document, file.parent)
