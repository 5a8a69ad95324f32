"""Estimates against published figures and against arch."""

import arch
import numpy as np
import pytest

import volkit as vk

# Fiorentini, Calzolari and Panattoni (1996): mu, omega, alpha1, beta1.
DEM_GBP = [-0.00619041, 0.0107613, 0.153134, 0.805974]
DEM_GBP_ERRORS = {
    "hessian": [0.00846212, 0.00285271, 0.0265228, 0.0335527],
    "opg": [0.00843359, 0.00132298, 0.0139737, 0.0165604],
    "robust": [0.00918935, 0.00649319, 0.0535317, 0.0724614],
}


def test_dem_gbp_estimates(dem_gbp_fit):
    assert dem_gbp_fit.params.tolist() == pytest.approx(DEM_GBP, rel=2e-5)
    assert dem_gbp_fit.loglik == pytest.approx(-1106.607881, abs=5e-7)


@pytest.mark.parametrize("method", DEM_GBP_ERRORS)
def test_dem_gbp_standard_errors(dem_gbp_fit, method):
    errors = dem_gbp_fit.std_errors(method).tolist()
    assert errors == pytest.approx(DEM_GBP_ERRORS[method], rel=2e-4)


def test_sp500_from_1990_to_january_2003(sp500):
    fit = vk.Model(vk.GARCH()).fit(sp500.iloc[:3284])
    assert fit.params.tolist() == pytest.approx([0.049791, 0.005723, 0.061117, 0.935555], abs=1e-6)
    assert fit.loglik == pytest.approx(-4378.916, abs=5e-4)


@pytest.mark.parametrize("law", ["normal", "t"])
@pytest.mark.parametrize(("q", "p"), [(1, 1), (2, 1), (3, 0), (2, 2)])
def test_arch_agrees_under_its_own_start_up(sp500, q, p, law):
    theirs = arch.arch_model(sp500, p=q, q=p, dist=law).fit(disp="off", tol=1e-12)
    model = vk.Model(vk.GARCH(arch=q, garch=p), dist=vk.StudentT() if law == "t" else vk.Normal())

    same = model.process(**dict(zip(model.names, theirs.params, strict=True)))
    filtered = same.filter(sp500, startup="backcast")
    assert filtered.loglik == pytest.approx(theirs.loglikelihood, abs=1e-7)
    np.testing.assert_allclose(filtered.volatility, theirs.conditional_volatility, rtol=1e-10)
    their_forecast = theirs.forecast(horizon=10).variance.iloc[-1]
    np.testing.assert_allclose(filtered.forecast(10)["variance"], their_forecast, rtol=1e-10)

    fit = model.fit(sp500, startup="backcast")
    assert fit.loglik > theirs.loglikelihood - 1e-7
    assert (np.abs(fit.params - same.params) / fit.std_errors()).max() < 0.01


def test_ewma_is_the_weighted_mean_of_pandas(sp500):
    fit = vk.Model(vk.EWMA(), mean=vk.Zero()).fit(sp500, startup=sp500.iloc[0] ** 2)
    smoothed = (sp500**2).ewm(alpha=0.06, adjust=False).mean()
    np.testing.assert_allclose(fit.volatility[1:] ** 2, smoothed[:-1])
    assert fit.forecast(5)["variance"].tolist() == pytest.approx([smoothed.iloc[-1]] * 5)
    assert fit.n_params == 0
