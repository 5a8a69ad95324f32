"""What every conditional mean provides."""

from abc import abstractmethod
from typing import NamedTuple, TypeAlias

import numpy as np

from volkit.checks import Array
from volkit.data.sample import Sample
from volkit.parameters import Part

# What a mean remembers of earlier periods. Empty stands for "nothing happened yet".
Past: TypeAlias = tuple[float, ...]


class Residuals(NamedTuple):
    """Returns less their mean, leaving out any in-mean term, and a row of slopes per parameter."""

    values: Array
    derivatives: Array


class Premium(NamedTuple):
    """An in-mean term, which the recursion takes off each residual once the variance is known.

    With ``coefficients`` (c, m1, m2, ...), that is ``v[t] = c g(variance[t]) - m1 v[t-1] - ...``,
    where the m are moving-average coefficients. g raises to ``power``, and is the log if that
    is 0. ``derivatives`` has a row for each parameter of the mean.
    """

    coefficients: Array
    derivatives: Array
    power: float = 1.0


NO_PREMIUM = Premium(np.empty(0), np.empty((0, 0)))


class MeanForecast(NamedTuple):
    """For each horizon: the mean and variance of its return, and the variance of the sum."""

    mean: Array
    variance: Array
    cumulative_variance: Array


class Mean(Part):
    """A conditional mean. ``theta`` holds the mean's own parameters."""

    @abstractmethod
    def start(self, sample: Sample) -> Array:
        """Parameters from which to search."""

    @abstractmethod
    def residuals(self, theta: Array, sample: Sample, past: Past) -> Residuals:
        """From returns to shocks."""

    @abstractmethod
    def returns(self, theta: Array, shocks: Array, variance: Array, past: Past) -> Array:
        """From shocks to returns."""

    @abstractmethod
    def forecast(self, theta: Array, innovation_variance: Array, past: Past) -> MeanForecast:
        """Turn forecasts of the shocks' variance into forecasts of the returns."""

    def premium(self, theta: Array) -> Premium:
        """The part of the mean that depends on the conditional variance."""
        return NO_PREMIUM

    def remember(self, theta: Array, sample: Sample, shocks: Array, past: Past) -> Past:
        """What the period after the sample needs to know."""
        return ()
