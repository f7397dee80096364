"""How data scatter around a model, one kind a file."""

from colloc.objective.noise.base import Noise
from colloc.objective.noise.laplace import Laplace, LogLaplace
from colloc.objective.noise.lognormal import Lognormal
from colloc.objective.noise.negative_binomial import NegativeBinomial
from colloc.objective.noise.normal import Normal
from colloc.objective.noise.poisson import Poisson
from colloc.objective.noise.squares import Squares

__all__ = ["NOISES", "Noise"]

NOISES: dict[str, Noise] = {
    noise.name: noise
    for noise in (
        Squares(),
        Normal(),
        Lognormal(),
        Laplace(),
        LogLaplace(),
        Poisson(),
        NegativeBinomial(),
    )
}
