"""The engine's derivatives, for forms that none of the built-in parts has."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import volkit as vk
from volkit.data.sample import as_sample
from volkit.parameters import Parameter
from volkit.univariate.formula import Coefficients, Formula, Smooth
from volkit.univariate.likelihood import Likelihood
from volkit.univariate.mean.base import Premium, Residuals


def power_terms(eps, level, shape):
    return abs(eps) ** shape[0], level


def d_power_terms(eps, level, shape, d_eps, d_level, d_shape):
    size = abs(eps) ** shape[0]
    return size * (shape[0] * d_eps / eps + math.log(abs(eps)) * d_shape[0]), d_level


def root(level, shape):
    return level ** (2 / shape[0])


def d_root(level, shape, d_level, d_shape):
    d_log = 2 / shape[0] * (d_level / level - math.log(level) * d_shape[0] / shape[0])
    return level ** (2 / shape[0]) * d_log


def power(variance, shape):
    return variance ** (shape[0] / 2)


def d_power(variance, shape, d_variance, d_shape):
    d_log = (shape[0] * d_variance / variance + math.log(variance) * d_shape[0]) / 2
    return variance ** (shape[0] / 2) * d_log


class PowerGARCH(vk.GARCH):
    """A recursion in a power of the volatility, where the law's nu sets the power."""

    formula = Formula(
        Smooth(power_terms, d_power_terms), Smooth(root, d_root), Smooth(power, d_power)
    )

    def coefficients(self, theta, dist, of_dist):
        omega, weights, _ = super().coefficients(theta, dist, of_dist)
        return Coefficients(omega, weights, of_dist / 4)

    def slopes(self, theta, dist, of_dist):
        slopes = np.pad(super().slopes(theta, dist, of_dist), (0, 1))
        slopes[-1, -1] = 1 / 4
        return slopes


@dataclass(frozen=True)
class InMean(vk.Constant):
    """A premium on a power of the variance, passed through a moving average."""

    power: float = 1.0
    parameters = (Parameter("mu"), Parameter("premium"), Parameter("ma1"))

    def residuals(self, theta, sample, past):
        values, derivatives = super().residuals(theta[:1], sample, past)
        return Residuals(values, np.pad(derivatives, ((0, 2), (0, 0))))

    def premium(self, theta):
        return Premium(theta[1:], np.eye(3, 2, k=-1), self.power)


@pytest.mark.parametrize("lags", [1, 2])
@pytest.mark.parametrize("mean", [vk.Constant(), InMean(1.0), InMean(0.5), InMean(0.0)], ids=repr)
def test_the_gradient_matches_finite_differences(dem_gbp, mean, lags, finite_differences):
    model = vk.Model(PowerGARCH(arch=lags, garch=lags), mean, vk.StudentT())
    theta = np.array([*[0.02, 0.1, 0.3][: len(mean.names)], 0.05, *[0.2] * 2 * lags, 6])
    likelihood = Likelihood(model, as_sample(dem_gbp[:200]), "sample")
    numerical = finite_differences(lambda theta: likelihood(theta).loglik, theta)
    np.testing.assert_allclose(likelihood(theta).gradient(), numerical, rtol=1e-6)
    np.testing.assert_allclose(likelihood(theta).scores().sum(axis=1), numerical, rtol=1e-6)
