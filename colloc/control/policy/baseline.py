"""What comes of doing nothing, to set beside a policy."""

import math
from collections.abc import Mapping
from dataclasses import replace

from colloc.control.findings import Findings
from colloc.control.phase import Phase
from colloc.control.policy.rerun import Rerun
from colloc.control.records import Baseline, ConstraintResult
from colloc.control.statement import Statement
from colloc.control.stating import forms


def with_fixed_controls_freed(phase: Phase) -> Phase:
    """A fixed control is written into the equations. One with another `idle` value must not be."""
    controls = forms.table("controls", phase.controls)
    for name, given in controls.items():
        if isinstance(given, Mapping) and "idle" in given:
            control, _ = forms.read_control(f"controls.{name}", name, given)
            if control.is_fixed and control.idle != control.lower:
                controls[name] = {"idle": control.idle}
    return replace(phase, controls=controls)


def has_choice(statement: Statement) -> bool:
    """Whether doing nothing differs from what the problem may do."""
    controls = [one for stage in statement.stages for one in stage.controls.values()]
    return any(not one.lower == one.upper == one.idle for one in controls)


def find_baseline(statement: Statement, result: Findings) -> Baseline | None:
    """None if there is no control to leave idle, or if that cannot be integrated."""
    # The constants of a failed solve are wherever the solver stopped.
    if not has_choice(statement) or (result.estimates and not result.converged):
        return None
    rerun = Rerun(statement, result, idle=True)
    if (outcomes := rerun.run({}, 1)) is None:
        return None
    constraints = {}
    for name, solved in result.constraints.items():
        found = outcomes.constraints[name]
        excess = float(found.excess(solved if result.converged else None)[0])
        constraints[name] = ConstraintResult(
            solved.kind,
            solved.lower,
            solved.upper,
            float(found.least[0]),
            float(found.most[0]),
            excess if excess > rerun.tolerance else 0.0,
            excess > -10 * rerun.tolerance,
            math.nan,
        )
    return Baseline(float(outcomes.objective[0]), constraints, rerun.curves(outcomes.states[0]))
