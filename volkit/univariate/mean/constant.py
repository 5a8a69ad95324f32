"""Means that do not change: a constant, and zero."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from volkit.checks import Array
from volkit.data.sample import Sample
from volkit.parameters import Parameter
from volkit.univariate.mean.base import Mean, MeanForecast, Past, Residuals


@lru_cache(maxsize=1)
def _minus_ones(rows: int, columns: int) -> Array:
    return np.full((rows, columns), -1.0)


class _Unchanging(Mean):
    """``theta`` holds mu or nothing, so its sum is the mean either way."""

    def start(self, sample: Sample) -> Array:
        return np.full(len(self.parameters), sample.values.sum() / len(sample))

    def residuals(self, theta: Array, sample: Sample, past: Past) -> Residuals:
        return Residuals(sample.values - sum(theta.tolist()), _minus_ones(len(theta), len(sample)))

    def returns(self, theta: Array, shocks: Array, variance: Array, past: Past) -> Array:
        return sum(theta.tolist()) + shocks

    def forecast(self, theta: Array, innovation_variance: Array, past: Past) -> MeanForecast:
        mean = np.full_like(innovation_variance, sum(theta.tolist()))
        return MeanForecast(mean, innovation_variance, innovation_variance.cumsum())


@dataclass(frozen=True)
class Constant(_Unchanging):
    r"""A constant mean, :math:`r_t = \mu + \varepsilon_t`, with the parameter ``mu``."""

    label = "constant"
    parameters = (Parameter("mu", units=1),)


@dataclass(frozen=True)
class Zero(_Unchanging):
    r"""No mean: :math:`r_t = \varepsilon_t`."""

    label = "zero"
    parameters = ()
