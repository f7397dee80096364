"""A control problem's result as JSON. `docs/results.md` describes the format."""

from dataclasses import asdict
from typing import Any

import numpy as np

from colloc.control.phase import ONLY
from colloc.control.problem import ControlResult
from colloc.control.records import Baseline, ConstraintResult, Reliability, SolverReport
from colloc.control.summary import all_warnings
from colloc.data.clock import Clock
from colloc.errors import require_count, require_number
from colloc.formats.json_text import to_json
from colloc.formats.saved.curves import (
    curves_document,
    phase_document,
    read_curves,
    read_phase,
    texts,
)
from colloc.formats.saved.format import CONTROL, header, read_verification
from colloc.formats.saved.problem import problem_document, read_problem


def overview(result: ControlResult) -> dict[str, Any]:
    """All but the curves: what `--json` prints, and how a saved result begins."""
    check, baseline, reliability = result.verification, result.baseline, result.reliability
    return {
        "status": result.status,
        "message": result.message,
        "objective": result.objective,
        "estimates": result.estimates,
        "warnings": all_warnings(result),
        "switches": result.switches,
        "arcs": [
            {"phase": name, **asdict(arc)}
            for name, phase in result.phases.items()
            for arc in phase.arcs
        ],
        "constraints": _constraints_document(result.constraints),
        "policy": {
            name: [dict(zip(("start", "end", "value"), one, strict=True)) for one in periods]
            for name, periods in result.policy.items()
        },
        "clock": asdict(result.clock) if result.clock else None,
        "baseline": baseline
        and {
            "objective": baseline.objective,
            "constraints": _constraints_document(baseline.constraints),
        },
        "reliability": reliability
        and {key: one for key, one in vars(reliability).items() if key not in ("times", "bands")},
        "verification": asdict(check) if check else None,
        "solver": asdict(result.solver),
    }


def result_bytes(result: ControlResult) -> bytes:
    """The contents of a saved result."""
    document = header(CONTROL) | overview(result)
    if result.baseline:
        document["baseline"]["states"] = curves_document(result.baseline.states)
    if result.reliability:
        document["reliability"] = vars(result.reliability)
    document["phases"] = {name: phase_document(phase) for name, phase in result.phases.items()}
    document["problem"] = result.problem and problem_document(result.problem)
    return to_json(document).encode()


def read_control_result(saved: dict[str, Any]) -> ControlResult:
    """The result, if its parts agree: damage should show now, and not at a later use."""
    stated, clock = saved["problem"], saved["clock"]
    phases = {name: read_phase(one) for name, one in saved["phases"].items()}
    if not phases or (stated and list(phases) != list(stated["phases"] or [ONLY])):
        raise ValueError("its phases are not those of its problem.")
    reliability = None if saved["reliability"] is None else _read_reliability(saved["reliability"])
    of_draws = reliability.warnings if reliability else []
    status, message = texts([saved["status"], saved["message"]])
    result = ControlResult(
        status=status,
        message=message,
        objective=float(saved["objective"]),
        estimates=_numbers(saved["estimates"]),
        warnings=[one for one in texts(saved["warnings"]) if one not in of_draws],
        constraints=_read_constraints(saved["constraints"]),
        phases=phases,
        solver=SolverReport(**saved["solver"]),
        verification=read_verification(saved),
        problem=None if stated is None else read_problem(stated),
        clock=clock and Clock(require_number("clock", clock["origin"]), clock["dated"]),
        _saved_baseline=None if saved["baseline"] is None else _read_baseline(saved["baseline"]),
        _saved_reliability=reliability,
    )
    require_count("seed", result.solver.seed, least=0)
    repr(result)  # It reads the policy, the dates and the solver's record.
    return result


def _constraints_document(constraints: dict[str, ConstraintResult]) -> dict[str, Any]:
    return {name: asdict(one) for name, one in constraints.items()}


def _read_constraints(saved: dict[str, Any]) -> dict[str, ConstraintResult]:
    numbers = "lower", "upper", "least", "most", "violation", "multiplier"
    return {
        name: ConstraintResult(**one | {key: float(one[key]) for key in numbers})
        for name, one in saved.items()
    }


def _read_baseline(saved: dict[str, Any]) -> Baseline:
    return Baseline(
        objective=float(saved["objective"]),
        constraints=_read_constraints(saved["constraints"]),
        states=read_curves(saved["states"]),
    )


def _read_reliability(saved: dict[str, Any]) -> Reliability:
    times, (low, median, high) = np.array(saved["times"], float), map(float, saved["objective"])
    bands = {
        name: np.array(band, float).reshape(2, len(times)) for name, band in saved["bands"].items()
    }
    return Reliability(
        draws=require_count("draws", saved["draws"]),
        holds=_numbers(saved["holds"]),
        all_hold=float(saved["all_hold"]),
        baseline_holds=_numbers(saved["baseline_holds"]),
        objective=(low, median, high),
        times=times,
        bands={name: (band[0], band[1]) for name, band in bands.items()},
        level=float(saved["level"]),
        warnings=texts(saved["warnings"]),
        worst={name: (float(least), float(most)) for name, (least, most) in saved["worst"].items()},
    )


def _numbers(saved: dict[str, Any]) -> dict[str, float]:
    return {name: float(value) for name, value in saved.items()}
