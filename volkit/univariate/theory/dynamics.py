"""The questions that a variance model's theory answers. ``Process`` documents each."""

from typing import Protocol

import numpy as np

from volkit.checks import Array


class Dynamics(Protocol):
    """A variance recursion with its parameter values and its law."""

    @property
    def persistence(self) -> float: ...

    @property
    def decay_rate(self) -> float:
        """The factor by which distant forecasts approach the long-run variance each period."""

    @property
    def variance(self) -> float: ...

    @property
    def kurtosis(self) -> float: ...

    @property
    def resting_variance(self) -> float:
        """Where a simulation starts when given no state; 0 if the model has no level of its own."""

    def forecast(self, terms: Array, horizon: int) -> Array:
        """Expected variances 1 to ``horizon`` periods after these terms."""

    def acf_squares(self, lags: int) -> Array: ...

    def lyapunov_exponent(self, rng: np.random.Generator) -> float: ...

    def tail_index(self, rng: np.random.Generator) -> float: ...
