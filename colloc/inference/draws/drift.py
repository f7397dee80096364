"""Past the data, a smoothed rate goes on changing as it did within them."""

from dataclasses import replace

import numpy as np

from colloc.inference.draws.ensemble import Ensemble
from colloc.model.given import Free
from colloc.model.schedule import WEEKLY


def walking_on(ensemble: Ensemble, random: np.random.Generator, warnings: list[str]) -> Ensemble:
    """With more knots for each smoothed rate, drawn from the walk that its smoothing assumes."""
    system, points, part = ensemble.system, ensemble.points, ensemble.part
    for name, course in part.values.courses.items():
        schedule, given = course.schedule, part.statement.parameters[name]
        if not schedule or schedule.varies == WEEKLY or schedule.knots[-1] >= system.end:
            continue
        gaps = np.diff(schedule.knots)
        every = (isinstance(given, Free) and given.every) or (len(gaps) and np.median(gaps))
        if not (course.smooth and every):
            warnings.append(f"{name} is held at its last value, so the forecast may be too sure.")
            continue
        count = int(np.ceil((system.end - schedule.knots[-1]) / every))
        last = system.unknown_index[schedule.names[-1]]
        values = [points[:, last]]
        for factors in random.lognormal(0.0, course.smooth, (count, len(points))):
            values.append(np.clip(values[-1] * factors, system.lower[last], system.upper[last]))
        names = tuple(f"{name}[+{index}]" for index in range(count))
        knots = np.r_[schedule.knots, schedule.knots[-1] + every * np.arange(1, count + 1)]
        longer = replace(schedule, knots=knots, names=schedule.names + names)
        like = np.r_[np.arange(len(system.unknowns)), [last] * count]
        system = replace(
            system,
            inputs=system.inputs | {name: longer},
            unknowns=system.unknowns + names,
            guess=system.guess[like],
            lower=system.lower[like],
            upper=system.upper[like],
        )
        points = np.column_stack([points, *values[1:]])
    return replace(ensemble, system=system, points=points)
