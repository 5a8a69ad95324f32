"""The moments and forecasts of GARCH, from the ARMA form of its squares.

With v[t] = eps[t]**2 - variance[t], which has mean zero given the past,

    variance[t] = omega + sum_i (alpha_i + beta_i) variance[t-i] + sum_i alpha_i v[t-i].
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volkit.checks import Array
from volkit.distributions import Distribution
from volkit.univariate.theory.recurrence import Recurrence


@dataclass(frozen=True, eq=False)
class GarchDynamics:
    """GARCH with given coefficients. ``alpha`` and ``beta`` are padded to the same length."""

    omega: float
    alpha: Array
    beta: Array
    dist: Distribution

    @property
    def persistence(self) -> float:
        total = math.fsum([*self.alpha, *self.beta])
        return 1.0 if abs(total - 1) < 1e-12 else total  # rounding must not hide a unit root

    @property
    def decay_rate(self) -> float:
        if self.persistence == 1:
            return 1.0
        return float(np.abs(np.linalg.eigvals(self._transition)).max())

    @property
    def variance(self) -> float:
        return self.omega / (1 - self.persistence) if self.persistence < 1 else math.inf

    @property
    def kurtosis(self) -> float:
        of_z = self.dist.kurtosis
        if self.persistence >= 1 or math.isinf(of_z):
            return math.inf
        # var(variance) = var(v) * spread, and var(v) = (kurtosis of z - 1) E[variance**2].
        feedback = (of_z - 1) * float(self._spread[0, 0])
        return of_z / (1 - feedback) if feedback < 1 else math.inf

    @property
    def resting_variance(self) -> float:
        if self.persistence < 1:
            return self.variance
        return self.omega / (1 - self.beta.sum()) if self.beta.sum() < 1 else self.omega

    def forecast(self, terms: Array, horizon: int) -> Array:
        lags = len(self.alpha)
        squares, variances = np.concatenate([terms, np.empty((horizon, 2))]).T
        alpha, beta = self.alpha[::-1], self.beta[::-1]
        for h in range(horizon):
            expected = self.omega + alpha @ squares[h : h + lags] + beta @ variances[h : h + lags]
            squares[lags + h] = variances[lags + h] = expected
        return variances[lags:]

    def acf_squares(self, lags: int) -> Array:
        if math.isinf(self.kurtosis):
            raise ValueError(
                "The squares have no autocorrelations, because the fourth moment of this process "
                "is infinite. See process.kurtosis and process.tail_index()."
            )
        # Covariances of the coming state with today's square, in units of var(v).
        covariance = self._transition @ self._spread[:, 0] + self.alpha
        autocovariances = np.empty(lags)
        for lag in range(lags):
            autocovariances[lag], covariance = covariance[0], self._transition @ covariance
        return autocovariances / (1 + self._spread[0, 0])

    def lyapunov_exponent(self, rng: np.random.Generator) -> float:
        return Recurrence(self.alpha, self.beta, self.dist).lyapunov_exponent(rng)

    def tail_index(self, rng: np.random.Generator) -> float:
        if self.omega == 0:
            raise ValueError(
                "Without a constant omega the variance dies out, so there is no stationary law "
                "and no tail index. IGARCH has both."
            )
        if self.persistence == 1 and self.alpha.any():
            return 2.0
        return Recurrence(self.alpha, self.beta, self.dist).tail_index(rng)

    @cached_property
    def _transition(self) -> Array:
        """F in  y[t+1] = F y[t] + alpha v[t], where y[t][0] is the variance less its mean."""
        matrix = np.eye(len(self.alpha), k=1)
        matrix[:, 0] = self.alpha + self.beta
        return matrix

    @cached_property
    def _spread(self) -> Array:
        """The covariance matrix of y, divided by var(v)."""
        from scipy.linalg import solve_discrete_lyapunov

        return solve_discrete_lyapunov(self._transition, np.outer(self.alpha, self.alpha))
