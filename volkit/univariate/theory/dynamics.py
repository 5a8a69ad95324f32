"""The questions that a variance model's theory answers. ``Process`` documents each."""

from typing import ClassVar, NoReturn

import numpy as np

from volkit.checks import Array


class Dynamics:
    """A variance recursion with its parameter values and its law. This base has no theory."""

    known: ClassVar[bool] = False

    @property
    def persistence(self) -> float:
        _no_theory()

    @property
    def decay_rate(self) -> float:
        """The factor by which distant forecasts of the level approach its mean each period."""
        _no_theory()

    @property
    def settles(self) -> bool:
        """Whether the level has a long-run mean."""
        return self.persistence < 1

    @property
    def load(self) -> float:
        """A smooth measure that, when below 1, makes the persistence so and the variance finite."""
        _no_theory()

    @property
    def variance(self) -> float:
        _no_theory()

    @property
    def variance_is_simulated(self) -> bool:
        return False

    @property
    def kurtosis(self) -> float:
        _no_theory()

    @property
    def resting_variance(self) -> float:
        """Where a simulation starts when given no state; 0 if the model has no level of its own."""
        _no_theory()

    def forecast(self, known: Array) -> Array | None:
        """The expected variance at each horizon, or None if there is no closed form.

        ``known`` is the part of each coming level that the past and the covariates have set.
        """
        return None

    def last_finite_horizon(self, horizon: int) -> int:
        """Up to where, within this horizon, the variance has an expectation."""
        return horizon

    def acf_squares(self, lags: int) -> Array:
        _no_theory()

    def arch_weights(self, lags: int) -> Array:
        raise ValueError(
            "This variance is no weighted sum of past squared shocks. See process.news_impact()."
        )

    def lyapunov_exponent(self, rng: np.random.Generator) -> float:
        _no_theory()

    def tail_index(self, rng: np.random.Generator) -> float:
        _no_theory()


def companion(first_column: Array) -> Array:
    """The matrix that moves y on by a period.

    y[0] is the level, and y[i] what is known so far of the level i periods later.
    """
    matrix = np.eye(len(first_column), k=1)
    matrix[:, 0] = first_column
    return matrix


def stationary_covariance(transition: Array, noise: Array) -> Array:
    """The V that solves V = F V F' + noise."""
    from scipy.linalg import solve_discrete_lyapunov

    return solve_discrete_lyapunov(transition, noise)


def expected_levels(weights: Array, known: Array) -> Array:
    """Run level[h] = known[h] + weights . (level[h-1], level[h-2], ...) from no earlier levels."""
    lags, backwards = len(weights), weights[::-1]
    levels = np.zeros(lags + len(known))
    for h, part in enumerate(known):
        levels[lags + h] = part + backwards @ levels[h : h + lags]
    return levels[lags:]


def autocovariances(weights: Array, lags: int) -> Array:
    """Those of a stable autoregression with unit shocks, from lag 0, by Yule and Walker."""
    order = len(weights)
    system, rows = np.eye(order + 1), np.arange(order + 1)
    for lag, weight in enumerate(weights, 1):
        system[rows, np.abs(rows - lag)] -= weight
    values = np.append(np.linalg.solve(system, rows == 0), np.empty(max(lags - order, 0)))
    for lag in range(order + 1, lags + 1):
        values[lag] = weights[::-1] @ values[lag - order : lag]
    return values[: lags + 1]


def _no_theory() -> NoReturn:
    raise ValueError(
        "volkit cannot derive the theory of your own recursion. Measure this on a long path "
        "from process.simulate()."
    )
