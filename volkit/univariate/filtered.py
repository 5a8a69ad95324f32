"""A process run over data: volatilities, residuals, forecasts and risk."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from volkit.checks import Array, Seed, check_choice, check_count, check_fraction
from volkit.data.position import Position
from volkit.data.regressors import TableLike, upcoming
from volkit.data.sample import SeriesLike, place
from volkit.errors import DataWarning, warn
from volkit.tables import Summarised, Table
from volkit.univariate.diagnose import diagnose
from volkit.univariate.forecast import MAX_HORIZON, PATHS, Outlook, Scenarios
from volkit.univariate.likelihood import Likelihood
from volkit.univariate.risk import RISK_PATHS, Method, Risk, measure, outcome
from volkit.univariate.state import Startup, State, describe

if TYPE_CHECKING:
    from volkit.univariate.model import Model
    from volkit.univariate.process import Process


@dataclass(frozen=True, eq=False, repr=False)
class Filtered(Summarised):
    """A process run over a series: all that a :class:`Fit` has, bar the inference."""

    #: The :class:`Process` that was run.
    process: "Process"
    _likelihood: Likelihood
    #: The :class:`State` before the first observation.
    presample: State = field(init=False)
    #: The :class:`State` after the last observation.
    final_state: State = field(init=False)
    #: The log-likelihood, with all its constants.
    loglik: float = field(init=False)
    _shocks: Array = field(init=False)
    _volatility: Array = field(init=False)

    def __post_init__(self) -> None:
        likelihood, sample = self._likelihood, self._likelihood.sample
        theta = np.array(self.process.theta)
        with np.errstate(all="ignore"):
            evaluated = likelihood(theta)
        path = evaluated.path
        if not math.isfinite(evaluated.loglik):
            usable = (path.volatility > 0) & np.isfinite(path.volatility)
            row = path.volatility.argmin() if usable.all() else usable.argmin()
            raise ValueError(
                f"The volatility is {path.volatility[row]:g} at "
                f"{place(sample.index, row)}, where the likelihood is undefined. Check the "
                "parameters, the start-up, and the returns up to there."
            )
        vars(self).update(  # the way round a frozen dataclass
            presample=likelihood.state(path.first_terms, likelihood.past),
            final_state=likelihood.final_state(theta, path),
            loglik=evaluated.loglik,
            _shocks=path.shocks,
            _volatility=path.volatility,
        )

    @property
    def model(self) -> "Model":
        """The specification."""
        return self.process.model

    @property
    def params(self) -> pd.Series:
        """The parameter values, by name."""
        return self.process.params

    @property
    def nobs(self) -> int:
        """The number of observations."""
        return len(self._shocks)

    @property
    def startup(self) -> Startup:
        """The start-up that was asked for."""
        return self._likelihood.startup

    @property
    def returns(self) -> pd.Series:
        """The data."""
        sample = self._likelihood.sample
        return sample.series(sample.values, sample.name)

    @property
    def volatility(self) -> pd.Series:
        r"""The conditional standard deviation :math:`\sigma_t`, on the date that it is for."""
        return self._likelihood.sample.series(self._volatility, "volatility")

    @property
    def residuals(self) -> pd.Series:
        r"""The shocks :math:`\varepsilon_t = r_t - \mu_t`."""
        return self._likelihood.sample.series(self._shocks, "residuals")

    @property
    def standardized(self) -> pd.Series:
        r"""The standardised residuals :math:`z_t = \varepsilon_t / \sigma_t`."""
        return self._likelihood.sample.series(self._z(), "standardized")

    @property
    def components(self) -> pd.DataFrame:
        r"""For :class:`ComponentGARCH`: ``long_run``, which is :math:`q_t`, and ``short_run``.

        They add up to the variance, and the second is negative whenever that is below its trend.
        """
        variances = self._volatility**2
        path = self._likelihood.run(np.array(self.process.theta))[1]
        terms = np.vstack([path.first_terms[-1], path.terms])
        slow = self.model.variance.long_run_component(self.process.split()[1], terms)
        columns = {"long_run": slow, "short_run": variances - slow}
        return pd.DataFrame(columns, self._likelihood.sample.index)

    @cached_property
    def invertible(self) -> bool:
        """Whether a small change to the start-up has shrunk by the end of the sample.

        If not, the volatilities depend on an arbitrary choice, however long the sample is.
        """
        return self._likelihood.forgets_start_up(np.array(self.process.theta))

    def diagnose(self, lags: int = 10) -> pd.DataFrame:
        """Tests that the standardised residuals are independent draws from the model's law.

        There is a row for each test, with its ``statistic``, ``df`` and ``pvalue``. Jarque-Bera
        is applied to the residuals mapped to normal scores through that law. Ljung-Box on the
        residuals loses a degree of freedom for each ARMA coefficient. No other p-value allows
        for estimation, so most are too large, and Kolmogorov-Smirnov's the most.
        """
        fitted = len(self.model.mean.lag_names)
        return diagnose(self.standardized, self.residuals, self.process.dist, lags, fitted)

    def forecast(
        self,
        horizon: int = 1,
        *,
        x: TableLike | None = None,
        rng: Seed = 0,
        paths: int = PATHS,
    ) -> pd.DataFrame:
        """Forecasts for 1 to ``horizon`` periods after the last observation.

        The columns are the ``mean``, ``variance`` and ``volatility`` of that period's return,
        the ``innovation_variance`` of its shock, and the ``cumulative_variance`` of the return
        summed up to that period. One that does not exist is inf, with a warning.

        The first row is always exact. Later ones are simulated for APARCH, for your own recursion
        and with an in-mean term. The table is then headed "simulated", and in every case
        ``.attrs["method"]`` is that or "closed form".

        :param x: The coming values of regressors and covariates, which are taken as known.
            From a dated table, the rows after the last observation are used. Otherwise give one
            value for each period, or one for all, as in ``{"vix": 20}``.
        :param rng: The seed of a simulated forecast.
        :param paths: The number of paths behind a simulated forecast.
        """
        return self._outlook(horizon, x).forecast(paths, rng)

    def simulate(
        self,
        horizon: int,
        rng: Seed = None,
        *,
        x: TableLike | None = None,
        paths: int = 10_000,
        method: str = "parametric",
    ) -> Scenarios:
        """Possible futures: the tables ``returns`` and ``volatility``, with a column for each path.

        z comes from the model's law, or with ``method="filtered"`` from the standardised residuals.

        >>> fit = vk.Model(vk.EGARCH(), dist=vk.StudentT()).fit(vk.datasets.dem_gbp())
        >>> fit.simulate(10, rng=0).volatility.shape
        (10, 10000)
        """
        filtered = check_choice(method, "method", ("parametric", "filtered")) == "filtered"
        return self._outlook(horizon, x).scenarios(paths, rng, self._z() if filtered else None)

    def forecast_band(
        self,
        horizon: int,
        of: str = "volatility",
        *,
        coverage: float = 0.95,
        method: str = "parametric",
        x: TableLike | None = None,
        rng: Seed = 0,
        paths: int = 20_000,
    ) -> pd.DataFrame:
        """The ``lower`` end, ``median`` and ``upper`` end of where each coming period may lie.

        They are quantiles of :meth:`simulate`, so they exist even where a forecast does not.
        They allow for the shocks to come, and take the parameters as known.

        :param of: ``"volatility"``, ``"returns"``, or ``"cumulative"`` for the summed return.
        :param coverage: The probability of the band, for one period at a time.
        """
        check_choice(of, "of", ("volatility", "returns", "cumulative"))
        outside = (1 - check_fraction(coverage, "coverage", 0.95)) / 2
        check_count(paths, f"paths (for a coverage of {coverage:g})", math.ceil(1 / outside))
        futures = self.simulate(horizon, rng, x=x, paths=paths, method=method)
        table = futures.volatility if of == "volatility" else futures.returns
        values = table.to_numpy().cumsum(axis=0) if of == "cumulative" else table.to_numpy()
        ends = np.quantile(values, [outside, 0.5, 1 - outside], axis=1)
        return pd.DataFrame(ends.T, table.index, ["lower", "median", "upper"])

    def risk(
        self,
        level: float = 0.01,
        *,
        horizon: int = 1,
        method: Method = "parametric",
        position: Position | None = None,
        x: TableLike | None = None,
        rng: Seed = 0,
        paths: int = RISK_PATHS,
    ) -> Risk:
        """VaR and ES of the return summed over ``horizon`` periods, with their Monte Carlo errors.

        :param method: Where the law of z comes from.

            - ``"parametric"``: the model. One step is in closed form, and more are simulated.
            - ``"filtered"``: the standardised residuals, which is filtered historical simulation.
              One step needs no simulation.
            - ``"square-root"``: the one-step figure times the root of the horizon, a rule of thumb.
            - An estimator such as :class:`PeaksOverThreshold`, applied to the standardised
              residuals, for one step.
        :param position: A :class:`Position`, for amounts of money instead of returns.
        :param x: As in :meth:`forecast`.

        >>> fit = vk.Model(vk.GARCH()).fit(vk.datasets.dem_gbp())
        >>> risk = fit.risk(0.01, horizon=10, method="filtered")
        >>> round(risk.value_at_risk, 1), round(risk.value_at_risk_error, 2)
        (3.6, 0.03)
        """
        return measure(self._outlook(horizon, x), level, method, self._z, position, paths, rng)

    def value_at_risk(
        self,
        level: float = 0.01,
        *,
        horizon: int = 1,
        method: Method = "parametric",
        position: Position | None = None,
        x: TableLike | None = None,
        rng: Seed = 0,
        paths: int = RISK_PATHS,
    ) -> float:
        r"""The loss that is exceeded with probability ``level``. See :meth:`risk` for the options.

        .. math:: \mathrm{VaR} = -(\mu_{T+1} + \sigma_{T+1} F^{-1}(\text{level}))
        """
        coming = outcome(self._outlook(horizon, x), method, self._z, paths, rng)
        return float(coming.value_at_risk(level, position))

    def expected_shortfall(
        self,
        level: float = 0.025,
        *,
        horizon: int = 1,
        method: Method = "parametric",
        position: Position | None = None,
        x: TableLike | None = None,
        rng: Seed = 0,
        paths: int = RISK_PATHS,
    ) -> float:
        r"""The mean loss, given that it exceeds the VaR. See :meth:`risk` for the options.

        .. math:: \mathrm{ES} = -(\mu_{T+1} + \sigma_{T+1} E[z \mid z < F^{-1}(\text{level})])
        """
        outlook = self._outlook(horizon, x)
        return measure(outlook, level, method, self._z, position, paths, rng).expected_shortfall

    def filter(self, returns: SeriesLike, *, x: TableLike | None = None) -> "Filtered":
        """Run over a longer series that starts as this one does, from the same pre-sample state.

        The parameters and the start-up stay as they are, so later returns cannot alter earlier
        volatilities.
        """
        longer = self.process.filter(returns, x=x, startup=self.presample)
        old, new = self._likelihood.sample, longer._likelihood.sample
        if old.is_dated and new.is_dated:
            same_start = old.index[0] == new.index[0]
        else:
            same_start = math.isclose(old.values[0], new.values[0])
        if not same_start:
            warn(
                "These returns do not start where the first ones did, so the pre-sample state "
                "is not theirs. To carry on after the last observation, use "
                "fit.process.filter(new_returns, startup=fit.final_state).",
                DataWarning,
            )
        return longer

    def summary(self) -> Table:
        """The table that the result prints as."""
        table = self.process.summary()
        return Table(table.title, table.header, table.rows, self._facts())

    def _facts(self, *more: tuple[str, str]) -> tuple[tuple[str, str], ...]:
        sample = self._likelihood.sample
        return (
            ("Data", sample.description),
            ("Log-likelihood", f"{self.loglik:.2f}"),
            *more,
            *self.process.facts(),
            ("Start-up", describe(self.startup)),
            *[("Timing of x", "as given: each row enters on its own date")] * bool(sample.x),
        )

    def _outlook(self, horizon: int, x: TableLike | None) -> Outlook:
        horizon = check_count(horizon, "horizon", maximum=MAX_HORIZON)
        columns = upcoming(x, self.model.x_names, horizon, self._likelihood.sample.index)
        return Outlook(self.process, self.final_state, horizon, columns)

    def _z(self) -> Array:
        return self._shocks / self._volatility
