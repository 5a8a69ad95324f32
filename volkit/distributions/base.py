"""What every law of z provides."""

import dataclasses
import math
from abc import abstractmethod
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from volkit.checks import Array, Seed, check_count, check_level, generator
from volkit.parameters import Part


class LogDensity(NamedTuple):
    """log f(z) = constant + weight * kernel, with its derivatives in z and in each shape parameter.

    The likelihood sums the kernel alone, which spares it two passes over the data.
    """

    constant: float
    weight: float
    kernel: Array
    d_z: Array
    d_shape: tuple[Array, ...] = ()


@dataclasses.dataclass(frozen=True)
class Distribution(Part):
    """A law with mean 0 and variance 1.

    Shape parameters are the dataclass's fields. One that is left as ``None`` is estimated;
    one that is given is held. The methods need them all, as in ``StudentT(nu=5).cdf(-2)``.
    """

    def __post_init__(self) -> None:
        for parameter in self.parameters:
            if (value := getattr(self, parameter.name)) is not None:
                object.__setattr__(self, parameter.name, parameter.check(value))

    def logpdf(self, z: ArrayLike) -> Any:
        """The log of the density."""
        with np.errstate(invalid="ignore"):  # the derivatives, unused here, are NaN at infinity
            density = self.log_density(np.asarray(z, dtype=float), self.shape)
        return density.constant + density.weight * density.kernel

    def pdf(self, z: ArrayLike) -> Any:
        """The density."""
        return np.exp(self.logpdf(z))

    def cdf(self, z: ArrayLike) -> Any:
        """The distribution function, P(Z <= z)."""
        return self._cdf(np.asarray(z, dtype=float))

    def quantile(self, probability: ArrayLike) -> Any:
        """The inverse of the distribution function."""
        p = np.asarray(probability, dtype=float)
        if not np.all((p > 0) & (p < 1)):
            raise ValueError("A quantile needs a probability strictly between 0 and 1.")
        return self._quantile(p)

    def tail_mean(self, level: float) -> float:
        """The mean of z below its ``level`` quantile: a negative number."""
        level = check_level(level)
        return float(self._partial_mean(self.quantile(level))) / level

    def sample(self, size: int, rng: Seed = None) -> Array:
        """Independent draws."""
        return self._sample(check_count(size, "size"), generator(rng))

    @property
    @abstractmethod
    def kurtosis(self) -> float:
        """The fourth moment of z, or inf."""

    @property
    def tail_index(self) -> float:
        """The order from which the moments of z are infinite, or inf if all are finite."""
        return math.inf

    @property
    def held(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in self.names if getattr(self, name) is not None}

    @property
    def shape(self) -> Array:
        held = self.held
        for name in self.names:
            if name not in held:
                raise ValueError(
                    f"{type(self).__name__} needs a value for {name} here. Pass {name}=..., "
                    "or take the estimated law from fit.process.dist."
                )
        return np.array(list(held.values()))

    def at(self, theta: Array) -> Self:
        """This law with its shape parameters set."""
        return dataclasses.replace(self, **dict(zip(self.names, theta.tolist(), strict=True)))

    def start(self) -> Array:
        """Shape parameters from which to search."""
        return np.empty(0)

    @abstractmethod
    def log_density(self, z: Array, theta: Array) -> LogDensity:
        """The log density and its exact derivatives."""

    @abstractmethod
    def _cdf(self, z: Array) -> Array: ...

    @abstractmethod
    def _quantile(self, p: Array) -> Array: ...

    @abstractmethod
    def _partial_mean(self, z: Array) -> Array:
        """The integral of x f(x) up to z."""

    @abstractmethod
    def _sample(self, size: int, rng: np.random.Generator) -> Array: ...
