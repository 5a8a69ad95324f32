import numpy as np
import pytest
from scipy import stats

import volkit as vk


def test_autocorrelations_and_ljung_box_follow_their_formulas(sp500):
    x, n, lags = sp500.to_numpy() - sp500.mean(), len(sp500), np.arange(1, 11)
    rho = np.array([x[k:] @ x[:-k] for k in lags]) / (x @ x)
    assert vk.acf(sp500, 10).to_numpy() == pytest.approx(rho)
    test = vk.ljung_box(sp500, 10, fitted=2)
    assert test.statistic == pytest.approx(n * (n + 2) * np.sum(rho**2 / (n - lags)))
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 8))


@pytest.mark.parametrize("demean", [True, False])
@pytest.mark.parametrize("scale", [1, 1e-6])
def test_arch_lm_at_one_lag_is_n_times_a_squared_correlation(sp500, demean, scale):
    squares = (sp500.to_numpy() - demean * sp500.mean()) ** 2
    expected = (len(squares) - 1) * np.corrcoef(squares[1:], squares[:-1])[0, 1] ** 2
    assert vk.arch_lm(scale * sp500, 1, demean=demean).statistic == pytest.approx(expected)


@pytest.mark.parametrize("test", [vk.arch_lm, vk.ljung_box])
def test_size_on_independent_data(test):
    samples = np.random.default_rng(0).standard_normal((600, 500))
    rate = np.mean([test(sample).pvalue < 0.05 for sample in samples])
    assert rate == pytest.approx(0.05, abs=3 * np.sqrt(0.05 * 0.95 / 600))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vk.acf([1, 2, 4], 3), "for 3 observations"),
        (lambda: vk.acf([1, 1, 1], 1), "constant"),
        (lambda: vk.ljung_box([1, np.nan, 3, 1], 1), "row 1"),
        (lambda: vk.ljung_box(range(50), 2, fitted=2), "fitted"),
        (lambda: vk.arch_lm([1, -1] * 20), "squared values are constant"),
        (lambda: vk.arch_lm(range(10), 5), "for 10 observations"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
