"""What must hold for every combination of mean, variance and law."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import volkit as vk
from volkit.data.sample import as_sample
from volkit.univariate.likelihood import Likelihood

VARIANCES = [
    (vk.ARCH(), {"omega": 0.6, "alpha1": 0.4}),
    (vk.ARCH(arch=3), {"omega": 0.4, "alpha1": 0.25, "alpha2": 0.2, "alpha3": 0.15}),
    (vk.GARCH(), {"omega": 0.05, "alpha1": 0.1, "beta1": 0.85}),
    (vk.GARCH(arch=2), {"omega": 0.05, "alpha1": 0.08, "alpha2": 0.12, "beta1": 0.75}),
    (vk.GARCH(garch=2), {"omega": 0.05, "alpha1": 0.2, "beta1": 0.35, "beta2": 0.4}),
    (vk.IGARCH(), {"omega": 0.02, "alpha1": 0.1}),
    (vk.EWMA(decay=None), {"decay": 0.99}),
]
MEANS = [(vk.Zero(), {}), (vk.Constant(), {"mu": 0.05})]
LAWS = [(vk.Normal(), {}), (vk.StudentT(), {"nu": 7})]
PROCESSES = [
    vk.Model(variance, mean, law).process(**of_variance, **of_mean, **of_law)
    for variance, of_variance in VARIANCES
    for mean, of_mean in MEANS
    for law, of_law in LAWS
]


@pytest.fixture(scope="module", params=PROCESSES, ids=lambda process: process.model.label)
def process(request):
    return request.param


@pytest.fixture(scope="module")
def path(process):
    return process.simulate(10_000, rng=0, startup=1.0)


@pytest.fixture(scope="module")
def fit(process, path):
    return process.model.fit(path["returns"], startup=1.0)


def test_known_parameters_are_recovered(process, fit):
    assert fit.converged
    assert (np.abs(fit.params - process.params) / fit.std_errors()).max() < 4


@pytest.mark.parametrize("startup", ["sample", "backcast", 2.0])
def test_scores_match_finite_differences(process, path, startup, finite_differences):
    likelihood = Likelihood(process.model, as_sample(path["returns"][:200]), startup)

    def contributions(theta):
        run = likelihood(theta).path
        law = process.model.dist.at(process.model.split(theta)[2])
        return law.logpdf(run.standardized) - np.log(run.volatility)

    theta = np.array(process.theta)
    exact, numerical = likelihood(theta), finite_differences(contributions, theta)
    assert exact.loglik == pytest.approx(contributions(theta).sum())
    np.testing.assert_allclose(exact.scores(), numerical, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(exact.gradient(), exact.scores().sum(axis=1), atol=1e-9)


def test_filtering_a_simulated_path_gives_back_its_volatility(process, path):
    filtered = process.filter(path["returns"], startup=1.0)
    np.testing.assert_allclose(filtered.volatility, path["volatility"], rtol=1e-10)


def test_the_one_step_forecast_is_the_next_filtered_value(process, path):
    returns = path["returns"][:50]
    before = process.filter(returns[:-1])
    tomorrow, after = before.forecast(1).loc[1], before.filter(returns)
    assert tomorrow["volatility"] == pytest.approx(after.volatility.iloc[-1])
    assert tomorrow["mean"] == pytest.approx(returns.iloc[-1] - after.residuals.iloc[-1])
    np.testing.assert_array_equal(after.volatility[:-1], before.volatility)


def test_a_final_state_carries_on_where_the_data_stopped(process, path):
    returns = path["returns"][:100]
    first = process.filter(returns[:60], startup=1.0)
    rest = process.filter(returns[60:], startup=first.final_state)
    np.testing.assert_allclose(rest.volatility, path["volatility"][60:100], rtol=1e-10)


@pytest.mark.parametrize("scale", [1e-4, 0.01, 1000])
def test_the_fit_ignores_units(process, sp500, scale):
    returns = sp500[:2000]
    with warnings.catch_warnings(action="ignore", category=vk.BoundaryWarning):
        fit, scaled = process.model.fit(returns), process.model.fit(scale * returns)
        errors, scaled_errors = fit.std_errors(), scaled.std_errors()
    units = pd.Series({p.name: scale**p.units for p in process.model.parameters})
    np.testing.assert_allclose(scaled.params / units, fit.params, rtol=1e-7)
    np.testing.assert_allclose(scaled_errors / units, errors, rtol=1e-5)
    assert scaled.loglik == pytest.approx(fit.loglik - len(returns) * np.log(scale), abs=1e-8)
    assert scaled.value_at_risk() == pytest.approx(scale * fit.value_at_risk())


def test_a_pickled_fit_is_the_same(fit):
    copy = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(copy.forecast(5), fit.forecast(5))
    assert repr(copy) == repr(fit)
    assert copy.process == fit.process
