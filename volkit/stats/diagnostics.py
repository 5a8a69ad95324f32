"""Autocorrelation, and tests for it in a series and in its squares."""

import numpy as np
import pandas as pd

from volkit.checks import Array, check_count
from volkit.data.sample import Sample, SeriesLike, as_sample, check_varies
from volkit.stats.result import HypothesisTest


def acf(series: SeriesLike, lags: int = 20) -> pd.Series:
    """Sample autocorrelations at lags 1 to ``lags``.

    >>> vk.acf([1, -1, 1, -1, 1, -1, 1, -1], lags=2).round(3).tolist()
    [-0.875, 0.75]
    """
    from statsmodels.tsa import stattools

    return by_lag(stattools.acf(_values(series, lags), nlags=lags)[1:])


def ljung_box(series: SeriesLike, lags: int = 10, *, fitted: int = 0) -> HypothesisTest:
    r"""The Ljung-Box test that the first ``lags`` autocorrelations are zero.

    .. math:: Q = T (T + 2) \sum_{k=1}^{m} \frac{\hat\rho_k^2}{T - k}

    The chi-squared null law is that of independent data. For the residuals of an ARMA model,
    pass its number of coefficients as ``fitted``; they are taken off the degrees of freedom.
    """
    from statsmodels.stats.diagnostic import acorr_ljungbox

    statistic = acorr_ljungbox(_values(series, lags), lags=[lags])["lb_stat"].iloc[0]
    df = lags - check_count(fitted, "fitted", minimum=0, maximum=lags - 1)
    return HypothesisTest.chi_squared(
        "Ljung-Box test", f"no autocorrelation up to lag {lags}", statistic, df
    )


def arch_lm(series: SeriesLike, lags: int = 5, *, demean: bool = True) -> HypothesisTest:
    r"""Engle's test for ARCH: :math:`n R^2` from regressing the squares on ``lags`` of their past.

    The sample mean is subtracted before squaring, unless ``demean=False``.
    """
    from statsmodels.stats.diagnostic import acorr_lm

    values = _values(series, lags)
    check_count(lags, f"lags (for {len(values)} observations)", maximum=(len(values) - 2) // 2)
    squares = (values - demean * values.mean()) ** 2
    check_varies(Sample(squares[lags:], pd.RangeIndex(lags, len(values))), "squared values")
    statistic = acorr_lm(squares, nlags=lags, result_object=True).lm
    return HypothesisTest.chi_squared(
        "ARCH-LM test", f"no ARCH effects up to lag {lags}", statistic, lags
    )


def by_lag(autocorrelations: Array) -> pd.Series:
    """Label autocorrelations with the lags 1, 2, ..."""
    lags = pd.RangeIndex(1, len(autocorrelations) + 1, name="lag")
    return pd.Series(autocorrelations, index=lags, name="autocorrelation")


def _values(series: SeriesLike, lags: int) -> Array:
    """The checked series, scaled so that no regression suffers from its units."""
    sample = as_sample(series, "values")
    check_varies(sample, "values")
    check_count(lags, f"lags (for {len(sample)} observations)", maximum=len(sample) - 1)
    return sample.values / np.std(sample.values)
