"""A Process: a model with parameter values."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volkit.checks import Array, Seed, check_count, generator
from volkit.data.sample import SeriesLike, as_returns
from volkit.distributions import Distribution
from volkit.errors import PersistenceWarning, warn
from volkit.stats.diagnostics import by_lag
from volkit.tables import Summarised, Table, significant
from volkit.univariate.filtered import Filtered
from volkit.univariate.likelihood import Likelihood
from volkit.univariate.path import Path, at_variance
from volkit.univariate.state import Startup, State, check_startup
from volkit.univariate.theory.dynamics import Dynamics

if TYPE_CHECKING:
    from volkit.univariate.model import Model

BURN_IN = 1000
MAX_LAGS = 100_000


@dataclass(frozen=True, repr=False)
class Process(Summarised):
    """A model with parameter values. Get one from :meth:`Model.process` or ``fit.process``.

    >>> process = vk.Model(vk.GARCH(), mean=vk.Zero()).process(omega=0.05, alpha1=0.15, beta1=0.82)
    >>> round(process.half_life, 2), round(process.variance, 3)
    (22.76, 1.667)
    """

    model: "Model"
    theta: tuple[float, ...]

    @property
    def params(self) -> pd.Series:
        """The parameter values, by name."""
        return pd.Series(self.theta, index=list(self.model.names), name="params", dtype=float)

    @property
    def dist(self) -> Distribution:
        """The law of z, with its shape parameters set."""
        return self.model.dist.at(self.split()[2])

    @property
    def persistence(self) -> float:
        r"""The weight of the past in the expected variance, :math:`\sum\alpha_i + \sum\beta_j`."""
        return self.dynamics.persistence

    @property
    def half_life(self) -> float:
        r"""Periods until a variance forecast is halfway to the long-run variance, or inf.

        This is :math:`\log(1/2) / \log\phi`. At first order :math:`\phi` is the persistence;
        at higher orders it is the largest autoregressive root, which governs distant forecasts.
        """
        rate = self.dynamics.decay_rate
        if rate >= 1:
            return math.inf
        return math.log(0.5) / math.log(rate) if rate > 0 else 0.0

    @property
    def variance(self) -> float:
        """The long-run variance of the shocks, or inf if the persistence is 1 or more."""
        return self.dynamics.variance

    @property
    def kurtosis(self) -> float:
        """The kurtosis of the shocks (3 for a normal), or inf without a fourth moment."""
        return self.dynamics.kurtosis

    def acf_squares(self, lags: int = 20) -> pd.Series:
        """Autocorrelations of the squared shocks at lags 1 to ``lags``. Needs a finite kurtosis."""
        return by_lag(self.dynamics.acf_squares(check_count(lags, "lags", maximum=MAX_LAGS)))

    def lyapunov_exponent(self, rng: Seed = 0) -> float:
        r"""The top Lyapunov exponent, which is negative if the process is strictly stationary.

        At first order it is :math:`E \log(\alpha z^2 + \beta)`, by quadrature. Higher orders
        are simulated with ``rng``, and are good to about three decimals.
        """
        return self.dynamics.lyapunov_exponent(generator(rng))

    def tail_index(self, rng: Seed = 0) -> float:
        r"""The power :math:`\kappa` in :math:`P(|\varepsilon| > x) \sim c x^{-\kappa}`.

        Moments of lower order are finite, and the others infinite. At first order it solves
        :math:`E (\alpha z^2 + \beta)^{\kappa/2} = 1`, by quadrature. Higher orders are
        simulated with ``rng``, and are good to about 1%. An index above 10,000 is given as inf.
        """
        return self.dynamics.tail_index(generator(rng))

    def simulate(
        self,
        periods: int,
        rng: Seed = None,
        *,
        startup: float | State | None = None,
        burn: int | None = None,
    ) -> pd.DataFrame:
        """A simulated path, with the columns ``returns`` and ``volatility``.

        :param startup: A pre-sample variance or a :class:`State`. The default is the long-run
            variance, or where there is none, the variance after a long run of zero shocks.
        :param burn: Periods to run and discard first. The default is 1,000 when starting from
            the long-run variance, and otherwise none.
        """
        periods = check_count(periods, "periods")
        if burn is None:
            burn = BURN_IN if startup is None and self.persistence < 1 else 0
        burn = check_count(burn, "burn", minimum=0)
        mean, variance, dist = self.model.parts
        of_mean, of_variance, of_dist = self.split()
        origin = self._simulation_start(startup)
        path = Path(
            variance.formula,
            variance.coefficients(of_variance, dist, of_dist),
            origin if isinstance(origin, State) else at_variance(origin),
            self.dist.sample(burn + periods, rng),
            simulating=True,
        )
        if len(broken := np.flatnonzero(~np.isfinite(path.shocks))):
            raise ValueError(
                f"The simulated variance is no longer a finite number in period {broken[0] + 1:,}. "
                "Check process.lyapunov_exponent(), or simulate fewer periods."
            )
        past = origin.mean if isinstance(origin, State) else ()
        returns = mean.returns(of_mean, path.shocks, path.volatility**2, past)
        return pd.DataFrame({"returns": returns[burn:], "volatility": path.volatility[burn:]})

    def filter(self, returns: SeriesLike, *, startup: Startup = "sample") -> Filtered:
        """Run the process over ``returns``, without estimating anything.

        ``startup`` is as in :meth:`Model.fit`. The default looks at the whole sample, so for
        out-of-sample work pass a state, or use ``fit.filter``.
        """
        return Filtered(self, Likelihood(self.model, as_returns(returns), startup))

    def summary(self) -> Table:
        """The table that the process prints as."""
        rows = tuple(zip(self.model.names, map(significant, self.theta), strict=True))
        return Table(self.model.label, ("", "value"), rows, self.facts())

    def facts(self) -> tuple[tuple[str, str], ...]:
        if self.persistence >= 1:
            return (("Persistence", f"{self.persistence:.4f}, so no long-run variance"),)
        return (
            ("Persistence", f"{self.persistence:.4f} (half-life {self.half_life:.1f})"),
            ("Long-run volatility", significant(math.sqrt(self.variance))),
        )

    def split(self) -> tuple[Array, Array, Array]:
        return self.model.split(np.array(self.theta))

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.model.variance.dynamics(self.split()[1], self.dist)

    def _simulation_start(self, startup: float | State | None) -> float | State:
        variance = self.model.variance
        if startup is not None:
            checked = check_startup(startup, variance.term_names, variance.lags)
            if isinstance(checked, str):
                raise ValueError(f"startup={checked!r} needs data. Pass a variance or a State.")
            return checked
        if self.dynamics.resting_variance > 0:
            return self.dynamics.resting_variance
        warn(
            f"{variance.label} has no variance level of its own, so the path starts from 1. "
            "Pass startup=<a variance> to choose.",
            PersistenceWarning,
        )
        return 1.0
