"""`Solver`: the NLPs of one problem under one set of settings. It keeps them, never answers."""

from functools import lru_cache

import numpy as np

from colloc.control.solving.iterate import Iterate
from colloc.control.solving.plan import Plan
from colloc.control.solving.programme import ControlNlp, Duals, Kernels
from colloc.control.solving.sizes import Sizes
from colloc.transcription.ipopt import Run
from colloc.transcription.schemes import CONTROL_SCHEMES
from colloc.transcription.settings import Settings


class Solver:
    """A second solve takes the same steps as the first, and so finds each of its NLPs built."""

    def __init__(self, kernels: Kernels, settings: Settings) -> None:
        self.settings, self._kernels = settings, kernels
        self._built = lru_cache(maxsize=12)(self._build)

    def solve(self, start: Iterate, sizes: Sizes, way: str) -> tuple[Run, Iterate, Duals]:
        """The NLP of the start's plan."""
        # Rounded, so that sizes which differ a little share an NLP.
        prices = tuple(
            tuple(np.exp2(np.round(np.log2(sizes.objective / own.controls**2))).tolist())
            if equations.linear or start.plan.calm
            else ()
            for equations, own in zip(self._kernels.phases, sizes.phases, strict=True)
        )
        return self._built(start.plan, prices).solve(start, sizes, way, self.settings.ipopt)

    def _build(self, plan: Plan, prices: tuple[tuple[float, ...], ...]) -> ControlNlp:
        return ControlNlp(self._kernels, plan, CONTROL_SCHEMES[self.settings.scheme], prices)
