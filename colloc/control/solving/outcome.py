"""How a solve from one start ends, and the verification that decides it."""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

import numpy as np

from colloc.control.solving.appraisal import Appraisal
from colloc.control.solving.sizes import Sizes
from colloc.control.statement import final_name
from colloc.transcription.ipopt import Run
from colloc.transcription.verification import Verification


class Ending(StrEnum):
    """Why the rounds stopped."""

    VERIFIED = auto()
    #: The mesh may not be changed, may not grow, or gains nothing by growing.
    FIXED = auto()
    CAP = auto()
    ROUNDING = auto()
    #: An NLP could not be solved, or each solution was of another size than the last.
    FAILED = auto()
    ADRIFT = auto()


@dataclass(frozen=True, eq=False)
class Outcome:
    """Where a solve ended, and why. `first` has the sizes of its guess."""

    ending: Ending
    appraisal: Appraisal
    runs: list[Run]
    first: Sizes
    check: Verification | None = None

    @property
    def is_solved(self) -> bool:
        """Whether its last NLP was solved."""
        return self.ending not in (Ending.FAILED, Ending.ADRIFT)


def verified(found: Appraisal, *, may_restart: bool, is_tight: bool) -> Verification:
    """The worst of the phases' independent integrations.

    Each goes on from where the one before it has ended. If it `may_restart`, a phase whose
    dynamics amplify errors is judged interval by interval. That shows if the integrator disagrees
    with itself, or if a mesh that `is_tight` is no help.
    """
    checks, ends, statement = [], dict(found.iterate.ends), found.iterate.statement
    for phase, stage in zip(found.phases, statement.stages, strict=True):
        for state, first in zip(stage.states, stage.initial, strict=True):
            if state in stage.carried:
                ends[first.value] = float(stage.carried[state].evaluate(ends))
        theta = np.array([ends[name] for name in statement.unknowns])
        chained = phase.verifier_from(theta) if stage.carried else phase.verifier
        check = chained.whole
        if check.passed:
            finals = zip(stage.states, chained.last_states.tolist(), strict=False)
            ends |= {final_name(state, phase.index): value for state, value in finals}
        elif may_restart and (piecewise := phase.verifier.piecewise).passed:
            is_amplified = is_tight and check.error > 1e3 * piecewise.error
            if is_amplified or chained.integrator_drift() > phase.tolerance:
                check = piecewise
        checks.append(phase.in_real_time(check))
    worst = max(checks, key=lambda one: one._worst)
    return replace(worst, piecewise=any(one.piecewise for one in checks))
