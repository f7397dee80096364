"""`Population`: how evolution and the swarm begin, keep their history and end."""

import numpy as np

from colloc.arrays import Floats
from colloc.errors import require_count, require_number
from colloc.fitting.methods.box import Box
from colloc.fitting.methods.reduced import Outcome, Reduced
from colloc.fitting.search.region import hypercube

GENERATIONS, TOLERANCE = 2000, 1e-5


class Population:
    """Points of a `Box`. The `first` are the guess and others spread over it: 15 an unknown."""

    def __init__(
        self, reduced: Reduced, size: int | None, generations: int, tolerance: float
    ) -> None:
        self._reduced, self._box, guess = reduced, Box(reduced), reduced.parameters.guess
        size = require_count("options.population", size or max(15 * len(guess), 30), least=5)
        self._tolerance = require_number("options.tolerance", tolerance)
        self.generations = require_count("options.generations", generations)
        self.random = np.random.default_rng(reduced.seed)
        self.first = hypercube(size, len(guess), self.random)
        self.first[0] = self._box.point(guess)

    def values(self, points: Floats) -> Floats:
        """The objective at each row."""
        return self._reduced.values(self._box.theta(points))

    def record(self, best: Floats, value: float) -> None:
        """Add a generation to the history."""
        self._reduced.record(self._box.theta(best), value)

    def agree(self, values: Floats) -> bool:
        """Whether these objectives have come together."""
        if not np.isfinite(values).all():
            return False
        allowed = self._tolerance * abs(values.min()) + self._reduced.objective.negligible
        return bool(values.std() <= allowed)

    def outcome(self, best: Floats, finished: bool, name: str) -> Outcome:
        """The end of the run. `name` is what the method calls its points."""
        message = f"The {name} had not come together after {self.generations} generations."
        return Outcome(self._box.theta(best), finished, message, self._box.warnings)
