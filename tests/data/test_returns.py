import numpy as np
import pandas as pd
import pytest

import volkit as vk

DATES = pd.date_range("2020-01-01", periods=4)


def test_a_return_stands_on_the_later_date():
    returns = vk.log_returns(pd.Series([100, 110, 99, 99], DATES, name="A"))
    expected = pd.Series(100 * np.log([1.1, 0.9, 1]), DATES[1:], name="A")
    pd.testing.assert_series_equal(returns, expected)


def test_decimals():
    assert vk.log_returns([1, np.e], percent=False).tolist() == pytest.approx([1])


def test_a_table_gives_a_table():
    prices = vk.datasets.stocks()
    returns = vk.log_returns(prices)
    assert list(returns) == list(prices)
    pd.testing.assert_series_equal(returns["JPM"], vk.log_returns(prices["JPM"]))


def test_a_gap_is_spanned_and_reported():
    with pytest.warns(vk.DataWarning, match="1 row.*2020-01-02") as caught:
        returns = vk.log_returns(pd.Series([100, None, 121, 121], DATES))
    assert caught[0].filename == __file__
    assert returns.to_dict() == pytest.approx({DATES[2]: 100 * np.log(1.21), DATES[3]: 0})


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (pd.Series([1, 2, 0, 3], DATES), "positive.*2020-01-03"),
        (pd.DataFrame({"A": 1, "B": [1, -2, 1, 3]}, DATES), "'B'.*2020-01-02"),
        (pd.Series([1, 2, 3, 4], DATES[::-1]), "oldest to newest"),
        (pd.Series([1, 2, 3, 4], DATES[[0, 1, 1, 2]]), "repeat the date 2020-01-02"),
        (["1", "2"], "must be numbers"),
        ([1], "two prices"),
        ([], "empty"),
        ("prices.csv", "not this str"),
    ],
)
def test_bad_prices_are_refused(prices, message):
    with pytest.raises(ValueError, match=message):
        vk.log_returns(prices)
