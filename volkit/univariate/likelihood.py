"""The log-likelihood of a model on a sample, and its exact derivatives."""

import math
from typing import TYPE_CHECKING

import numpy as np

from volkit.checks import Array
from volkit.data.sample import Sample
from volkit.univariate.mean.base import Residuals
from volkit.univariate.path import Path, at_variance
from volkit.univariate.state import Startup, State, backcast, check_startup

if TYPE_CHECKING:
    from volkit.univariate.model import Model


class Likelihood:
    """A model, a sample and a start-up. Call it with theta to evaluate it there."""

    def __init__(self, model: "Model", sample: Sample, startup: Startup) -> None:
        self.model, self.sample = model, sample
        self.startup = check_startup(startup, model.variance.term_names, model.variance.lags)
        self.past = self.startup.mean if isinstance(self.startup, State) else ()
        # None stands for the default start-up, which moves with the mean's parameters.
        self.origin: Residuals | State | None = None
        if isinstance(self.startup, State):
            self.origin = self.startup
        elif self.startup == "backcast":
            self.origin = at_variance(backcast(self.rough_residuals()))
        elif self.startup != "sample":
            self.origin = at_variance(self.startup)

    def __call__(self, theta: Array) -> "LikelihoodAt":
        return LikelihoodAt(self, theta)

    def rough_residuals(self) -> Array:
        """The residuals at the mean's starting values."""
        mean = self.model.mean
        return mean.residuals(mean.start(self.sample), self.sample, self.past).values


class LikelihoodAt:
    """The sum over t of log f(eps[t] / sigma[t]) - log sigma[t], at one theta.

    ``loglik`` is minus infinity if any variance is not a positive number.
    """

    def __init__(self, likelihood: Likelihood, theta: Array) -> None:
        self._model, self._count = likelihood.model, len(theta)
        mean, variance, dist = self._model.parts
        of_mean, self._of_variance, self._of_dist = self._model.split(theta)
        self._residuals = mean.residuals(of_mean, likelihood.sample, likelihood.past)
        self.path = path = Path(
            variance.formula,
            variance.coefficients(self._of_variance, dist, self._of_dist),
            likelihood.origin or self._residuals,
            self._residuals.values,
            mean.premium(of_mean),
        )
        self._density = density = dist.log_density(path.standardized, self._of_dist)
        total = len(path.shocks) * density.constant + density.weight * density.kernel.sum()
        loglik = float(total - np.log(path.volatility).sum())
        self.loglik = loglik if math.isfinite(loglik) else -math.inf

    def scores(self) -> Array:
        """The derivatives of each observation's term, a row for each parameter."""
        scores = np.zeros((self._count, len(self.path.shocks)))
        self.path.scores(*self._chain(), out=scores)
        for row, direct in enumerate(self._density.d_shape, self._count - len(self._of_dist)):
            scores[row] += direct
        return scores

    def gradient(self) -> Array:
        """The scores, summed over observations."""
        gradient = np.zeros(self._count)
        self.path.gradient(*self._chain(), out=gradient)
        for row, direct in enumerate(self._density.d_shape, self._count - len(self._of_dist)):
            gradient[row] += direct.sum()
        return gradient

    def outer(self) -> Array:
        """The outer product of the scores."""
        scores = self.scores()
        return scores @ scores.T

    def _chain(self) -> tuple[Array, Array, Array]:
        """What the law, the mean and the variance each bring to the chain rule."""
        slopes = self._model.variance.slopes(self._of_variance, self._model.dist, self._of_dist)
        return self._density.d_z, self._residuals.derivatives, slopes
