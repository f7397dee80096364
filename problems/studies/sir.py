"""SIR with births and deaths, as Gumenyuk (2020) identifies it."""

import colloc
from problems.studies._experiments import SIR
from problems.studies._replication import Published, replicate
from problems.tables import sir_table

# For each true β, the paper's estimate and its Err.
_PUBLISHED = {4: (4.0001, 2.07e-5), 5: (5.0002, 6.82e-5), 6: (5.9999, 2.79e-5)}


def sir() -> colloc.StudyResult:
    """The published SIR experiment beside ours, on 20 points and on a refined mesh."""
    cases = [
        Published({"beta": beta}, sir_table(beta), {"beta": estimate}, err)
        for beta, (estimate, err) in _PUBLISHED.items()
    ]
    return replicate("SIR with births and deaths", SIR, cases)
