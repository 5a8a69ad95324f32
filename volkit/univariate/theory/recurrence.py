"""Strict stationarity and tails, from the stochastic recurrence y[t+1] = A(z[t]) y[t] + b.

The first entry of y is the variance. A(z) has alpha_i z**2 + beta_i in its first column and
ones above the diagonal. Both questions are about how products of such matrices grow: at first
order by quadrature, and at higher orders by following a cloud of directions y.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from volkit.checks import Array
from volkit.distributions import Distribution

# The trapezoid rule in log|z| copes with both the pole of log z**2 and power-law tails.
SPACING = 0.004
LOG_SIZES = np.arange(-40, 25, SPACING)
LOG_SQUARES = 2 * LOG_SIZES
LARGEST_INDEX = 1e4  # beyond it the rule is too coarse, and the tail as good as thin

PARTICLES = 2000


class Recurrence:
    """The random matrices of a GARCH process."""

    def __init__(self, alpha: Array, beta: Array, dist: Distribution) -> None:
        # A model that uses only every k-th lag is k interleaved copies of a shorter one.
        used = np.flatnonzero(alpha + beta) + 1
        self.stride = math.gcd(*used) or 1
        kept = slice(self.stride - 1, max(used, default=1), self.stride)
        self.alpha, self.beta, self.dist = alpha[kept], beta[kept], dist

    def lyapunov_exponent(self, rng: np.random.Generator) -> float:
        """The limit of log|A_n ... A_1| / n."""
        if not self.alpha.any():
            return math.log(self._root) / self.stride if self._root else -math.inf
        if len(self.alpha) == 1:
            return float(np.exp(self._log_weights) @ self._log_factors) / self.stride
        return self._follow_cloud(0.0, rng) / self.stride

    def tail_index(self, rng: np.random.Generator) -> float:
        """The power p at which E|A_n ... A_1|**(p/2) neither grows nor shrinks with n."""
        from scipy.optimize import brentq

        exponent = self.lyapunov_exponent(rng)
        if exponent >= 0:
            raise ValueError(
                f"The process is not strictly stationary (its Lyapunov exponent is {exponent:.3g}),"
                " so it has no tail index."
            )
        if not self.alpha.any():
            return self.dist.tail_index
        seed = rng.integers(2**63)  # the same draws at every power keep the curve steady

        def growth(power: float) -> float:
            if power == 0:
                return exponent * self.stride / 2
            if len(self.alpha) == 1:
                return float(special.logsumexp(self._tilted(power))) / power
            return self._follow_cloud(power, np.random.default_rng(seed)) / power

        ceiling = min(self.dist.tail_index * (1 - 1e-9), LARGEST_INDEX)
        low, high = 0.0, 2.0
        while growth(high) < 0:
            if high == ceiling:
                return self.dist.tail_index
            low, high = high, min(2 * high, ceiling)
        return float(brentq(growth, low, high, xtol=1e-10 if len(self.alpha) == 1 else 1e-3))

    @cached_property
    def _root(self) -> float:
        """The largest eigenvalue of E[A]."""
        return float(np.abs(np.roots([1, *-(self.alpha + self.beta)])).max(initial=0))

    @cached_property
    def _log_weights(self) -> Array:
        """Log probabilities of the grid of sizes |z|."""
        sizes = np.exp(LOG_SIZES)
        both_signs = np.logaddexp(self.dist.logpdf(sizes), self.dist.logpdf(-sizes))
        return both_signs + LOG_SIZES + math.log(SPACING)

    @cached_property
    def _norm(self) -> Array:
        """The left eigenvector of E[A]. Measured by it, every y grows alike on average."""
        return self._root ** -np.arange(len(self.alpha), dtype=float)

    @cached_property
    def _log_factors(self) -> Array:
        """Log growth of a typical y at each size. At first order, log(alpha z**2 + beta)."""
        means = self.alpha + self.beta
        # The right eigenvector of E[A] has these entries, and gives the typical y[0].
        typical = np.cumsum((means * self._norm)[::-1])[::-1] / self._norm
        slope = self._norm @ self.alpha * typical[0] / (self._norm @ typical)
        floor = self.beta[0] if len(means) == 1 else self._root - slope
        return np.log(slope * np.exp(LOG_SQUARES) + floor)

    def _tilted(self, power: float) -> Array:
        """Log of probability times factor**(power/2), on the grid."""
        logs = self._log_weights + power / 2 * self._log_factors
        if math.isfinite(self.dist.tail_index):  # past the grid, the terms are a geometric series
            logs[-1] -= math.log(-math.expm1((power - self.dist.tail_index) * SPACING))
        return logs

    def _follow_cloud(self, power: float, rng: np.random.Generator) -> float:
        """The growth rate of log E|y|**(power/2), or of E log|y| if the power is 0.

        Shocks are drawn from the tilted law, so the importance weights stay bounded however
        heavy the tails are, and the cloud is resampled by those weights at every step.
        """
        tilted = self._tilted(power)
        total = special.logsumexp(tilted)
        cumulative = np.exp(tilted - total).cumsum()
        warm_up = 50 + 5 * len(self.alpha)
        growths = np.empty(warm_up + (400 if power else 2000))
        y = np.tile(1 / self._norm / len(self._norm), (PARTICLES, 1))
        for step in range(len(growths)):
            drawn = rng.permutation(_stratified(cumulative, rng))
            first, y = y[:, :1], np.pad(y[:, 1:], ((0, 0), (0, 1)))
            y += first * (np.exp(LOG_SQUARES[drawn, None]) * self.alpha + self.beta)
            sizes = y @ self._norm
            y /= sizes[:, None]
            excess = np.log(sizes) - self._log_factors[drawn]
            if power == 0:
                growths[step] = excess.mean()
            else:
                weights = np.exp(power / 2 * (excess - excess.max()))
                growths[step] = math.log(weights.mean()) + power / 2 * excess.max()
                y = y[_stratified(weights.cumsum(), rng)]
        known = total if power else np.exp(self._log_weights) @ self._log_factors
        return float(known + growths[warm_up:].mean())


def _stratified(cumulative: Array, rng: np.random.Generator) -> np.ndarray:
    """One index from each of PARTICLES equally likely slices of a discrete law."""
    return np.searchsorted(
        cumulative, (np.arange(PARTICLES) + rng.random()) / PARTICLES * cumulative[-1]
    )
