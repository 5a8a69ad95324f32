import numpy as np
import pytest
from statsmodels.stats.sandwich_covariance import S_hac_simple

import volkit as vk

METHODS = ["original", "kurtosis", "robust"]


def false_alarms(method, dist, alpha, beta):
    process = vk.Model(vk.GARCH(), vk.Zero(), dist).process(omega=0.05, alpha1=alpha, beta1=beta)
    samples = process.simulate(500 * 2000, rng=0)["returns"].to_numpy().reshape(500, -1)
    return np.mean([vk.cusum_squares(sample, method=method).pvalue < 0.05 for sample in samples])


def test_the_statistics_are_the_published_ones(sp500):
    squares = ((sp500 - sp500.mean()) ** 2).to_numpy()
    n, sums = len(squares), squares.cumsum()
    inclan_tiao = np.sqrt(n / 2) * np.abs(sums / sums[-1] - np.arange(1, n + 1) / n).max()
    drift = np.abs(sums - np.arange(1, n + 1) / n * sums[-1]).max() / np.sqrt(n)
    long_run = S_hac_simple(squares - squares.mean(), 91).item() / n
    expected = [inclan_tiao, drift / squares.std(), drift / np.sqrt(long_run)]
    ours = [vk.cusum_squares(sp500 / 100, method=method).statistic for method in METHODS]
    np.testing.assert_allclose(ours, expected)
    assert vk.cusum_squares(sp500, lags=0).statistic == pytest.approx(ours[1])


@pytest.mark.parametrize(
    ("method", "dist", "alpha", "beta", "low", "high"),
    [
        *((method, vk.Normal(), 0, 0, 0.02, 0.08) for method in METHODS),
        ("original", vk.StudentT(6), 0, 0, 0.25, 1),
        ("kurtosis", vk.StudentT(6), 0, 0, 0.02, 0.08),
        ("original", vk.Normal(), 0.1, 0.85, 0.8, 1),
        ("robust", vk.Normal(), 0.1, 0.8, 0.02, 0.08),
        ("robust", vk.Normal(), 0.1, 0.85, 0.02, 0.12),
    ],
)
def test_the_size_holds_where_the_method_says_so(method, dist, alpha, beta, low, high):
    assert low < false_alarms(method, dist, alpha, beta) <= high


@pytest.mark.parametrize("method", METHODS)
def test_known_breaks_are_found(method):
    levels = np.repeat([1, 2, 0.7, 1.4], [3000, 2500, 3000, 2000])
    breaks = vk.icss(
        levels * np.random.default_rng(0).standard_normal(len(levels)),
        method=method,
        significance=0.01,
    )
    np.testing.assert_allclose(breaks.positions, [3000, 5500, 8500], atol=25)
    np.testing.assert_allclose(breaks.segments["volatility"], [1, 2, 0.7, 1.4], rtol=0.05)


def test_a_break_is_dated_by_the_first_return_after_it(sp500):
    returns = 0 * sp500[:600] + np.resize([1, -1], 600) * np.repeat([1, 3], 300)
    breaks = vk.icss(returns)
    assert list(breaks.dates) == [returns.index[300]]
    assert breaks.segments["last"].tolist() == [returns.index[299], returns.index[-1]]
    np.testing.assert_allclose(breaks.volatility, returns.abs())
    assert "1 break(s)" in repr(breaks)


def test_without_breaks_there_is_one_segment(sp500):
    breaks = vk.icss(sp500)
    assert not breaks
    assert breaks.test.pvalue > 0.05
    assert breaks.segments["length"].tolist() == [len(sp500)]


def test_breaks_that_do_not_settle_warn():
    with pytest.warns(vk.ConvergenceWarning, match="keep moving"):
        vk.icss(vk.log_returns(vk.datasets.nasdaq()), method="original")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: vk.icss(r[:10]), "too few"),
        (lambda r: vk.icss(vk.datasets.sp500()), "look like prices"),
        (lambda r: vk.icss(r, method="kappa"), "'robust'"),
        (lambda r: vk.icss(r, significance=0.95), "mean 0.05"),
        (lambda r: vk.icss(r, method="original", lags=5), "only to method"),
        (lambda r: vk.cusum_squares(0 * r), "constant"),
    ],
)
def test_bad_input_is_named(sp500, call, message):
    with pytest.raises(ValueError, match=message):
        call(sp500)
