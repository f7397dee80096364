"""How data scatter around a model, one kind a file."""

from colloc.fitting.noise.base import Noise
from colloc.fitting.noise.laplace import Laplace, LogLaplace
from colloc.fitting.noise.lognormal import Lognormal
from colloc.fitting.noise.negative_binomial import NegativeBinomial
from colloc.fitting.noise.normal import Normal
from colloc.fitting.noise.poisson import Poisson
from colloc.fitting.noise.squares import Squares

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
