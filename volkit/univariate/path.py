"""One pass of a variance recursion over a series, and the derivatives that it implies."""

import math
from functools import cache

import numpy as np

from volkit.checks import Array
from volkit.univariate.derivatives import gradient_loop, score_loop
from volkit.univariate.formula import Coefficients, Formula
from volkit.univariate.mean.base import NO_PREMIUM, Premium, Residuals
from volkit.univariate.recursion import recursion_loop, start_up_loop
from volkit.univariate.state import State


class Path:
    """Runs a recursion over residuals, or over draws of z when simulating, and keeps the arrays.

    The pre-sample terms are those of ``origin`` if it is a State, and else averages over it.
    """

    def __init__(
        self,
        formula: Formula,
        coefficients: Coefficients,
        origin: Residuals | State,
        inputs: Array,
        premium: Premium = NO_PREMIUM,
        simulating: bool = False,
    ) -> None:
        self._formula, self._coefficients, self._premium = formula, coefficients, premium
        omega, weights, shape = coefficients
        n, (lags, width) = len(inputs), weights.shape
        self._lags, self._in_mean = lags, len(premium.coefficients) > 0
        self._history = np.empty((width, lags + n))
        if isinstance(origin, State):
            self._history[:, :lags] = np.transpose(origin.terms)
            self._d_presample = np.zeros((len(shape), width))
        else:
            terms = np.empty(width)
            self._d_presample = np.empty((len(origin.derivatives) + len(shape), width))
            start_up_loop(formula)(*origin, shape, _units(len(shape)), terms, self._d_presample)
            self._history[:, :lags] = terms[:, None]

        self._levels, self.volatility = np.empty(n), np.empty(n)
        self.shocks, self.standardized = np.empty(n), np.empty(n)
        self._premiums = np.empty(n if self._in_mean else 0)
        recursion_loop(formula, lags == 1, self._in_mean, simulating)(
            *(inputs, omega, weights, shape, premium.coefficients, premium.power),
            *(self._history, self._levels, self.volatility, self.shocks, self.standardized),
            self._premiums,
        )

    @property
    def first_terms(self) -> Array:
        """The terms that stood before the first observation, a row for each lag."""
        return self._history[:, : self._lags].T

    @property
    def last_terms(self) -> Array:
        """The terms that stand after the last observation."""
        return self._history[:, -self._lags :].T

    def scores(self, d_log_density: Array, d_residuals: Array, slopes: Array, out: Array) -> None:
        """Write a row of scores for each row of ``d_residuals``, then for each of ``slopes``."""
        weights = self._coefficients.weights
        premium, d_premiums = self._premium, np.empty_like(self._premiums)
        d_history, still = np.empty_like(self._history), np.zeros(len(self.shocks))
        of_mean, of_shape = self._split_presample()
        loop = score_loop(self._formula, self._lags == 1, self._in_mean)
        for j in range(len(d_residuals) + len(slopes)):
            in_the_mean = j < len(d_residuals)
            slope = np.zeros(slopes.shape[1]) if in_the_mean else slopes[j - len(d_residuals)]
            d_weights, d_shape = slope[1 : 1 + weights.size], slope[1 + weights.size :]
            d_presample = of_mean[j] if j < len(of_mean) else d_shape @ of_shape
            d_history[:, : self._lags] = d_presample[:, None]
            moves_premium = in_the_mean and self._in_mean
            loop(
                *self._trace(d_log_density),
                *(self._premiums, premium.coefficients, premium.power),
                d_residuals[j] if in_the_mean else still,
                *(slope[0], d_weights.reshape(weights.shape), d_shape),
                premium.derivatives[j] if moves_premium else np.zeros(len(premium.coefficients)),
                *(d_history, d_premiums, out[j]),
            )

    def gradient(self, d_log_density: Array, d_residuals: Array, slopes: Array, out: Array) -> None:
        """Write the sums of those scores, without computing them one by one."""
        n, split, end = len(self.shocks), len(d_residuals), len(d_residuals) + len(slopes)
        if self._in_mean:
            rows = np.empty((end, n))
            self.scores(d_log_density, d_residuals, slopes, out=rows)
            out[:end] = rows.sum(axis=1)
            return
        shapes = len(self._coefficients.shape)
        by_shock, by_presample = np.empty(n), np.zeros(len(self._history))
        by_coefficient = np.zeros(slopes.shape[1])
        gradient_loop(self._formula, self._lags == 1, shapes > 0)(
            *self._trace(d_log_density),
            *(_units(shapes), by_shock, np.empty(n), by_presample, by_coefficient),
        )
        of_mean, of_shape = self._split_presample()
        if shapes:
            by_coefficient[-shapes:] += of_shape.dot(by_presample)
        out[:split] = d_residuals.dot(by_shock)
        out[: len(of_mean)] += of_mean.dot(by_presample)
        out[split:end] = slopes.dot(by_coefficient)

    def _split_presample(self) -> tuple[Array, Array]:
        """Slopes of the pre-sample terms in the mean (none if they are given), and in shape."""
        split = len(self._d_presample) - len(self._coefficients.shape)
        return self._d_presample[:split], self._d_presample[split:]

    def _trace(self, d_log_density: Array) -> tuple[Array, ...]:
        _, weights, shape = self._coefficients
        return (
            d_log_density,
            self.volatility,
            self.shocks,
            self._levels,
            self._history,
            weights,
            shape,
        )


def at_variance(variance: float) -> Residuals:
    """A shock of each sign with this variance: the start-up when only a variance is known."""
    return Residuals(math.sqrt(variance) * np.array([-1.0, 1.0]), np.empty((0, 2)))


@cache
def _units(count: int) -> Array:
    return np.eye(count + 1, count)
