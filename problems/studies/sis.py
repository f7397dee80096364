"""SIS, as Gumenyuk (2020) identifies it."""

import colloc
from problems.studies._experiments import SIS
from problems.studies._replication import Published, replicate
from problems.tables import sis_table


def sis() -> colloc.StudyResult:
    """The published SIS experiment beside ours, on 20 points and on a refined mesh."""
    case = Published(
        {"beta": 5, "gamma": 4}, sis_table(), {"beta": 5.0001, "gamma": 4.0001}, err=1.08e-5
    )
    return replicate("SIS", SIS, [case])
