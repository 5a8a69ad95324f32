"""The theory of GARCH, GJR, TGARCH and APARCH, which all follow a power of the volatility.

With level = sigma**power,

    level[t] = omega + sum_i a_i(z[t-i]) level[t-i],    a_i(z) = weight_i(z) |z|**power + beta_i,

where the weight is ``falls[i]`` for z < 0 and ``rises[i]`` otherwise. The first two moments of
the level have closed forms at any order, and all its whole moments at first order.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from volkit.checks import Array
from volkit.distributions import Distribution
from volkit.univariate.polynomial import largest_root
from volkit.univariate.theory import long_run
from volkit.univariate.theory.dynamics import (
    Dynamics,
    companion,
    expected_levels,
    stationary_covariance,
)
from volkit.univariate.theory.recurrence import Recurrence


@dataclass(frozen=True, eq=False)
class PowerDynamics(Dynamics):
    """The three arrays have an entry for each lag."""

    omega: float
    falls: Array
    rises: Array
    beta: Array
    power: float
    dist: Distribution

    known = True

    @cached_property
    def persistence(self) -> float:
        total = math.fsum(self._means)
        return 1.0 if abs(total - 1) < 1e-12 else total  # rounding must not hide a unit root

    @property
    def decay_rate(self) -> float:
        if self.persistence in (1, math.inf):
            return self.persistence
        return largest_root(self._means)

    @property
    def load(self) -> float:
        # By Minkowski's inequality. At first order, below 1 is necessary as well as sufficient.
        return self.persistence if self.power >= 2 else self._recurrence.sum_of_norms(2)

    @cached_property
    def variance(self) -> float:
        return self._volatility_moment(2)

    @property
    def variance_is_simulated(self) -> bool:
        return not self._has_closed_form(2 / self.power)

    @cached_property
    def kurtosis(self) -> float:
        if math.isinf(self.dist.kurtosis) or math.isinf(self.variance):
            return math.inf
        return self.dist.kurtosis * self._volatility_moment(4) / self.variance**2

    @property
    def resting_variance(self) -> float:
        carried = self.persistence if self.settles else self.beta.sum()
        return float(self.omega / (1 - carried) if carried < 1 else self.omega) ** (2 / self.power)

    def forecast(self, known: Array) -> Array | None:
        if self.power not in (1, 2):
            return None
        levels = expected_levels(self._means, known)
        if self.power == 2:
            return levels
        squares, spread = levels**2, np.zeros_like(self._noise)
        for h in range(len(known)):
            squares[h] += spread[0, 0]
            spread = self._transition @ spread @ self._transition.T + squares[h] * self._noise
        return squares

    def acf_squares(self, lags: int) -> Array:
        if self.power != 2:
            return long_run.acf_squares(self._recurrence, lags)
        # Covariances of the coming y with today's square, in units of E[variance**2].
        surprise = self._weighted(self.falls, self.rises, 4) + self.beta - self._means
        covariance = self._transition @ self._spread[:, 0] + surprise
        autocovariances = np.empty(lags)
        for lag in range(lags):
            autocovariances[lag], covariance = covariance[0], self._transition @ covariance
        return autocovariances / (self.dist.kurtosis - 1 + self._spread[0, 0])

    def arch_weights(self, lags: int) -> Array:
        if self.power != 2 or not np.array_equal(self.falls, self.rises):
            return super().arch_weights(lags)
        return expected_levels(self.beta, np.pad(self.falls, (0, lags))[:lags])

    def lyapunov_exponent(self, rng: np.random.Generator) -> float:
        return self._recurrence.lyapunov_exponent(rng)

    def tail_index(self, rng: np.random.Generator) -> float:
        if self.omega == 0:
            raise ValueError(
                "Without a constant omega the variance dies out, so there is no stationary law "
                "and no tail index. IGARCH has both."
            )
        if self.persistence == 1 and self._recurrence.is_random:
            return float(self.power)
        return self._recurrence.tail_index(rng)

    def _volatility_moment(self, order: int) -> float:
        """The long-run mean of sigma**order."""
        k = order / self.power
        if k >= 1 and not self.settles:
            return math.inf
        if not self._has_closed_form(k):
            return self.omega**k * long_run.moment(self._recurrence, order)
        mean = self.omega / (1 - self.persistence)
        if k == 1:
            return mean
        if k == 2:
            feedback = float(self._spread[0, 0]) if np.isfinite(self._noise).all() else math.inf
            return mean**2 / (1 - feedback) if feedback < 1 else math.inf
        return self.omega**k * self._recurrence.whole_moment(int(k))

    def _has_closed_form(self, k: float) -> bool:
        return k in (1, 2) or (k % 1 == 0 and len(self.beta) == 1)

    def _weighted(self, on_falls: Array, on_rises: Array, order: float) -> Array:
        """E[weight(z) |z|**order], in which a zero weight beats an infinite moment."""
        falls, rises = self.dist.half_moments(order)
        if math.isinf(falls):
            return np.where(on_falls + on_rises > 0, math.inf, 0.0)
        return on_falls * falls + on_rises * rises

    @cached_property
    def _means(self) -> Array:
        """E[a_i(z)]."""
        return self._weighted(self.falls, self.rises, self.power) + self.beta

    @cached_property
    def _noise(self) -> Array:
        """The covariance matrix of the a_i(z)."""
        squares = np.outer(self.falls, self.falls), np.outer(self.rises, self.rises)
        centre = self._means - self.beta
        return self._weighted(*squares, 2 * self.power) - np.outer(centre, centre)

    @cached_property
    def _transition(self) -> Array:
        return companion(self._means)

    @cached_property
    def _spread(self) -> Array:
        """The long-run covariance matrix of y, divided by E[level**2]."""
        return stationary_covariance(self._transition, self._noise)

    @cached_property
    def _recurrence(self) -> Recurrence:
        return Recurrence(self.falls, self.rises, self.beta, self.power, self.dist)
