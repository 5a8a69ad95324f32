import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import volkit as vk

PLOTS = {
    "returns": lambda fit, **ax: vk.plot.returns(fit.returns, **ax),
    "volatility": vk.plot.volatility,
    "value_at_risk": vk.plot.value_at_risk,
    "forecast": vk.plot.forecast,
    "acf": lambda fit, **ax: vk.plot.acf(fit.returns, **ax),
    "density": lambda fit, **ax: vk.plot.density(fit.returns, **ax),
    "qq": lambda fit, **ax: vk.plot.qq(fit.returns, **ax),
    "tail": lambda fit, **ax: vk.plot.tail(fit.returns, **ax),
    "stationarity": lambda fit, **ax: vk.plot.stationarity(**ax),
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize("name", sorted(set(vk.plot.__all__) - {"use_style"}))
def test_a_plot_labels_the_given_axes_and_leaves_the_settings_alone(sp500_fit, name):
    given, settings = plt.subplots()[1], dict(plt.rcParams)
    assert PLOTS[name](sp500_fit, ax=given) is given
    assert given.has_data()
    assert "" not in (given.get_xlabel(), given.get_ylabel())
    assert dict(plt.rcParams) == settings
    assert len(plt.get_fignums()) == 1


def test_volatility_is_annualised(sp500_fit):
    (line,) = vk.plot.volatility(sp500_fit, periods_per_year=252).lines
    np.testing.assert_allclose(line.get_ydata(), np.sqrt(252) * sp500_fit.volatility)
    assert line.get_color() == "#0072B2"


def test_the_var_line_is_each_days_forecast(sp500, sp500_fit):
    _, floor, violations, upcoming = vk.plot.value_at_risk(sp500_fit, 0.05, last=300).lines
    assert floor.get_ydata()[-1] == pytest.approx(-sp500_fit.filter(sp500[:-1]).value_at_risk(0.05))
    expected = sp500[-300:][sp500_fit.standardized[-300:] < stats.norm.ppf(0.05)]
    np.testing.assert_array_equal(violations.get_ydata(), expected)
    assert upcoming.get_ydata()[0] == -sp500_fit.value_at_risk(0.05)


def test_autocorrelations_of_data_and_of_a_process(sp500):
    process = vk.Model(vk.ARCH(), vk.Zero()).process(omega=1, alpha1=0.5)
    data, theory = vk.plot.acf({"Data": sp500, "ARCH": process}, lags=3).lines
    np.testing.assert_allclose(data.get_ydata(), vk.acf(sp500, 3))
    np.testing.assert_allclose(theory.get_ydata(), [0.5, 0.25, 0.125])


def test_a_pareto_tail_is_a_line_of_the_right_slope():
    (line,) = vk.plot.tail((np.arange(1, 1001) / 1000) ** (-1 / 3)).lines
    np.testing.assert_allclose(line.get_ydata(), line.get_xdata() ** -3)


def test_the_stationarity_regions_end_at_the_known_limits():
    regions = vk.plot.stationarity().collections
    limits = [region.get_paths()[0].vertices[:, 0].max() for region in regions]
    assert limits == pytest.approx([3.562145, 1, 3**-0.5], abs=2e-5)


def test_names_stay_text(sp500_fit):
    names = [r"US$ \bad{ and HK$", "_hidden"]
    ax = vk.plot.volatility(dict.fromkeys(names, sp500_fit), unit="$ or $")
    svg = io.StringIO()
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    for text in (*names, "Volatility ($ or $)"):
        assert f">{text}</text>" in svg.getvalue()


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("2020-01", periods=3, freq="M"),
        pd.Index(["$a", "b^", "c"]),
        pd.RangeIndex(3),
    ],
)
def test_any_index_can_be_drawn(index):
    ax = vk.plot.returns(pd.Series([1, -1, 2], index))
    ax.figure.canvas.draw()
    assert ax.lines[0].get_ydata().tolist() == [1, -1, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: vk.plot.forecast(fit.model), "model.fit"),
        (lambda fit: vk.plot.volatility(fit.returns), "cannot be negative"),
        (lambda fit: vk.plot.volatility({}), "at least one"),
        (lambda fit: vk.plot.volatility(fit, periods_per_year=0), "positive"),
        (lambda fit: vk.plot.value_at_risk(fit, 0.99), "0.01"),
        (lambda fit: vk.plot.returns(fit.returns, "%"), "one matplotlib Axes"),
        (lambda fit: vk.plot.qq(fit.returns, "t"), "vk.StudentT"),
        (lambda fit: vk.plot.stationarity(vk.StudentT()), "value for nu"),
    ],
)
def test_bad_input_leaves_no_figure_behind(sp500_fit, call, message):
    with pytest.raises(ValueError, match=message):
        call(sp500_fit)
    assert plt.get_fignums() == []
