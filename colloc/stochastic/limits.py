"""Refusing, before it starts, a simulation that would fill the memory or seem to hang.

Work is counted, not timed, so that the same request is served or refused on every machine. Its
unit is about a second on a laptop's core.
"""

from colloc.errors import InputError
from colloc.stochastic.network import Network

_MOST_VALUES = 5e7
_MOST_WORK = 120.0


def require_room(names: int, runs: int, times: float) -> None:
    """Refuse a result that is too large to hold."""
    if names * times > _MOST_VALUES / min(runs, 10**18):
        raise InputError(
            f"runs: {runs:,} run(s) of {names} states and flows at {times:,.0f} times are more "
            f"than the {_MOST_VALUES:,.0f} values that a result may hold. Ask for fewer `runs`, an "
            "earlier `until` or a longer `every`."
        )


def require_quick_steps(network: Network, runs: int, steps: float, *, clock: bool) -> None:
    """Refuse too many steps."""
    flows = len(network.flows)
    # Each step is taken by the runs and by the deterministic reference.
    calls = (7 if clock else 2) * 25e-6 * (1 + flows)
    if steps * (calls + 6e-8 * flows * runs * (1 + clock)) > _MOST_WORK:
        raise InputError(
            f"step: {steps:,.0f} steps of {runs:,} run(s) would take minutes or more. Ask for a "
            "longer `step`, an earlier `until` or fewer `runs`."
        )


def event_work(network: Network, runs: int) -> float:
    """The work of one event in each of so many runs."""
    return (2 + len(network.flows)) * (12e-6 + 2e-8 * runs) * (3 if network.varies else 1)


def require_few_events(network: Network, runs: int, events: float) -> None:
    """Refuse Gillespie's method where the ODE shows that too many people move."""
    if not events * event_work(network, runs) <= _MOST_WORK:
        raise InputError(
            f"method: 'gillespie' moves one person at a time, and {runs:,} run(s) of about "
            f"{events:.2g} moves each would take minutes or more. Use the method 'poisson' with a "
            "short `step`, or ask for fewer `runs` or an earlier `until`."
        )


def require_quick_events(work: float) -> None:
    """Stop runs that turn out far busier than the ODE foretold."""
    if work > 2 * _MOST_WORK:
        raise InputError(
            "method: 'gillespie' was stopped, because the runs need far more events than the ODE "
            "suggests. Use the method 'poisson' with a short `step`."
        )
