"""`Experiment`: one system of a fit, and where its unknowns are among those of the whole fit."""

from dataclasses import dataclass

from colloc.arrays import Indices
from colloc.model.system import System
from colloc.ode.simulator import Simulator


@dataclass(frozen=True, eq=False)
class Experiment:
    """The system's θ is `columns` of the fit's. A fit's only experiment has no `name`.

    Its `simulator` runs the system, or one that differs from it only in guesses and conditions.
    """

    system: System
    columns: Indices
    simulator: Simulator
    name: str = ""

    def label(self, name: str) -> str:
        """What the fit calls a state or a series of this experiment: I[north]."""
        return f"{name}[{self.name}]" if self.name else name

    def naming(self, message: str) -> str:
        """The message, after the experiment's name if it has one."""
        return f"{self.name}: {message}" if self.name else message
