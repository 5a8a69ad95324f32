import numpy as np
import pandas as pd
import pytest

import volkit as vk

DAYS, TICKS = 200, 2340  # a tick every ten seconds, from 09:30 to 16:00


def prices_at(log_percent):
    stamps = pd.to_datetime(list(log_percent), format="mixed")
    return pd.Series(np.exp(np.array(list(log_percent.values())) / 100), stamps)


def as_prices(paths):
    clock = pd.timedelta_range("09:30:00", periods=TICKS + 1, freq="10s")
    stamps = np.add.outer(pd.bdate_range("2020-01-06", periods=DAYS).to_numpy(), clock.to_numpy())
    return pd.Series(np.exp(paths.ravel() / 100), stamps.ravel())


@pytest.fixture(scope="module")
def paths():
    """Each day has a variance of 1."""
    steps = np.random.default_rng(0).normal(0, TICKS**-0.5, (DAYS, TICKS + 1))
    return steps.cumsum(axis=1)


@pytest.fixture(scope="module")
def francs():
    return vk.datasets.usd_chf_30min()


TWO_DAYS = prices_at(
    {"2024-03-01 09:58": 0, "2024-03-01 10:00": 1, "2024-03-01 10:03": 5, "2024-03-01 10:04": 3}
    | {"2024-03-01 10:17": 0, "2024-03-04 10:00": 10, "2024-03-04 10:05": 12}
)


class TestRules:
    def test_sampling_takes_the_last_price_by_the_clock_and_spans_gaps(self):
        day = vk.Intraday(TWO_DAYS, thin=0)
        np.testing.assert_allclose(day.sampled_returns("5min"), [1, 2, -3, 2])
        np.testing.assert_allclose(day.realized_variance("5min"), [14, 4])
        np.testing.assert_allclose(day.realized_variance(), [30, 4])
        assert day.counts.to_dict() == {
            pd.Timestamp("2024-03-01"): 5,
            pd.Timestamp("2024-03-04"): 2,
        }

    def test_the_overnight_return_belongs_to_the_later_day(self):
        day = vk.Intraday(TWO_DAYS, overnight=True, thin=0)
        np.testing.assert_allclose(day.realized_variance("5min"), [14, 104])
        np.testing.assert_allclose(day.returns, [0, 12], atol=1e-12)
        decimals = vk.Intraday(TWO_DAYS, thin=0, percent=False)
        np.testing.assert_allclose(decimals.returns, [0, 0.02], atol=1e-12)

    def test_it_agrees_with_pandas_on_real_prices(self, francs):
        day = vk.Intraday(francs, overnight=True, thin=0)
        squares = vk.log_returns(francs) ** 2
        np.testing.assert_allclose(
            day.realized_variance(), squares.groupby(squares.index.date).sum()
        )
        closes = francs.groupby(francs.index.date).last()
        np.testing.assert_allclose(day.returns[1:], vk.log_returns(closes), atol=1e-11)

    def test_a_day_follows_the_clock_of_its_zone_through_daylight_saving(self):
        stamps = pd.date_range("2023-03-10 22:00", "2023-11-07 21:00", freq="h", tz="UTC")
        prices = pd.Series(np.exp(np.arange(len(stamps)) / 100), stamps)
        day = vk.Intraday(prices, day_starts="17:00", tz="America/New_York", overnight=True)
        odd = {pd.Timestamp("2023-03-12"): 23, pd.Timestamp("2023-11-05"): 25}
        assert day.counts[day.counts != 24].to_dict() == odd
        assert day.counts.index[0] == pd.Timestamp("2023-03-11")
        np.testing.assert_allclose(day.realized_variance()[1:], day.counts[1:])

    def test_the_repeated_hour_is_sampled_twice(self):
        stamps = pd.date_range(
            "2023-11-05", "2023-11-05 05:00", freq="10min", tz="America/New_York"
        )
        day = vk.Intraday(pd.Series(np.exp(np.arange(len(stamps)) / 100), stamps))
        np.testing.assert_allclose(day.sampled_returns("30min"), [3] * 12)
        np.testing.assert_allclose(day.sampled_returns("1h"), [6] * 6)

    def test_ticks_may_share_a_timestamp(self):
        repeated = pd.concat([TWO_DAYS[:2], TWO_DAYS[1:]])
        np.testing.assert_allclose(vk.Intraday(repeated, thin=0).realized_variance(), [30, 4])

    def test_doubts_about_the_data_warn(self, francs):
        with pytest.warns(vk.DataWarning, match="round the clock"):
            vk.Intraday(francs, thin=0)
        with pytest.warns(vk.DataWarning, match="8 day"):
            day = vk.Intraday(francs, overnight=False)
        assert pd.Timestamp("1997-12-25") in day.thin_days
        assert "left out" in repr(day)
        with pytest.warns(vk.DataWarning, match="closer than 0:30:00"):
            day.realized_variance("5min")
        with pytest.warns(vk.DataWarning, match=r"1 row\(s\) with a missing price"):
            gap = vk.Intraday(TWO_DAYS.mask(np.arange(7) == 6), thin=0)
        with pytest.warns(vk.DataWarning, match="NaN, the first on 2024-03-04"):
            assert gap.realized_variance().isna().tolist() == [False, True]


class TestMeasures:
    def test_realized_variance_has_the_error_of_its_theory(self, paths):
        measure = vk.Intraday(as_prices(paths)).realized_variance("5min")
        assert measure.mean() == pytest.approx(1, abs=0.03)
        assert measure.std() == pytest.approx(np.sqrt(2 / 78), rel=0.15)

    def test_noise_lifts_the_signature_and_not_the_kernel(self, paths):
        noisy = vk.Intraday(
            as_prices(paths + np.random.default_rng(1).normal(0, 0.03, paths.shape))
        )
        expected = 1 + 2 * np.array([2340, 390, 78]) * 0.03**2
        np.testing.assert_allclose(noisy.signature(["10s", "1min", "5min"]), expected, rtol=0.03)
        kernel = noisy.realized_kernel()
        assert kernel.mean() == pytest.approx(1, abs=0.04)
        assert ((kernel - 1) ** 2).mean() < ((noisy.realized_variance("5min") - 1) ** 2).mean()

    def test_the_kernel_has_parzens_weights(self):
        day = vk.Intraday(TWO_DAYS[:5])  # the returns 1, 4, -2, -3
        expected = 30 + 2 * (0.71875 * 2 + 0.25 * -14 + 0.03125 * -3)
        assert day.realized_kernel(bandwidth=3).item() == pytest.approx(expected)
        assert day.realized_kernel(bandwidth=0).item() == pytest.approx(30)

    def test_a_jump_adds_little_to_bipower_variation(self, paths):
        assert vk.Intraday(as_prices(paths)).bipower_variation("30min").mean() == pytest.approx(
            1, abs=0.08
        )
        jumping = vk.Intraday(as_prices(paths + (np.arange(TICKS + 1) > 1000)))
        assert jumping.realized_variance().mean() == pytest.approx(2, abs=0.02)
        assert jumping.bipower_variation().mean() == pytest.approx(1, abs=0.06)

    @pytest.mark.parametrize(
        ("measure", "efficiency"), [(vk.parkinson, 4.9), (vk.garman_klass, 7.4)]
    )
    def test_ranges_have_their_published_efficiency(self, measure, efficiency):
        paths = np.random.default_rng(0).normal(0, 2000**-0.5, (10_000, 2000)).cumsum(axis=1)
        logs = {"Open": 0, "High": paths.max(1).clip(0), "Low": paths.min(1).clip(max=0)}
        estimates = measure(np.exp(pd.DataFrame(logs | {"Close": paths[:, -1]}) / 100))
        assert 0.94 < estimates.mean() < 1  # a path of steps misses the true extremes
        assert 2 * estimates.mean() ** 2 / estimates.var() == pytest.approx(efficiency, rel=0.1)

    @pytest.mark.parametrize("measure", [vk.parkinson, vk.garman_klass])
    def test_ranges_can_add_the_night_and_pass_over_gaps(self, measure):
        bars = vk.datasets.nasdaq_bars()
        night = np.log(bars["open"] / bars["close"].shift()) ** 2
        added = measure(bars, overnight=True, percent=False) - measure(bars, percent=False)[1:]
        np.testing.assert_allclose(added, night[1:], atol=1e-14)
        with pytest.warns(vk.DataWarning, match="4 row"):
            assert len(measure(vk.datasets.bitcoin_bars())) == vk.datasets.bitcoin().count()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vk.Intraday(vk.datasets.sp500()), "not intraday"),
        (lambda: vk.Intraday([1.0, 2.0]), "timestamps"),
        (lambda: vk.Intraday(TWO_DAYS[::-1]), "oldest to newest"),
        (lambda: vk.Intraday(-TWO_DAYS), "positive"),
        (lambda: vk.Intraday(TWO_DAYS, tz="UTC"), "tz_localize"),
        (lambda: vk.Intraday(TWO_DAYS.tz_localize("UTC"), tz="Gotham"), "time zone such as"),
        (lambda: vk.Intraday(TWO_DAYS, day_starts=17), "clock time"),
        (lambda: vk.Intraday(TWO_DAYS, thin=0).realized_variance(5), "'5min'"),
        (lambda: vk.Intraday(TWO_DAYS, thin=0).realized_variance("5"), "'5min'"),
        (lambda: vk.Intraday(TWO_DAYS, thin=0).signature("5min"), "is a list"),
        (lambda: vk.parkinson(vk.datasets.nasdaq()), "DataFrame"),
        (lambda: vk.garman_klass(vk.datasets.nasdaq_bars().drop(columns="open")), "called 'open'"),
        (lambda: vk.parkinson(pd.DataFrame({"high": [1.0], "low": [2.0]})), "high is below"),
        (lambda: vk.garman_klass(vk.datasets.nasdaq_bars().assign(close=1)), "close is outside"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
