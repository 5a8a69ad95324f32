import dataclasses
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import volkit as vk

GARCH = vk.Model(vk.GARCH())


@pytest.mark.parametrize(
    "convert",
    [list, np.array, pd.DataFrame, lambda x: x.astype("Float64"), lambda x: x.astype("O")],
)
def test_any_container_gives_the_same_fit(dem_gbp, dem_gbp_fit, convert):
    assert GARCH.fit(convert(dem_gbp)).process == dem_gbp_fit.process


def test_results_stand_on_the_index_of_the_data(sp500, sp500_fit):
    for series in (sp500_fit.volatility, sp500_fit.residuals, sp500_fit.standardized):
        assert series.index.equals(sp500.index)
    rebuilt = sp500_fit.params["mu"] + sp500_fit.volatility * sp500_fit.standardized
    np.testing.assert_allclose(rebuilt, sp500, atol=1e-12)


def test_nothing_changes_a_fit_afterwards(dem_gbp):
    returns = dem_gbp.to_numpy(copy=True)
    fit = GARCH.fit(returns)
    volatility, params = fit.volatility, fit.params
    returns[:], volatility[:], params[:] = 0, 0, 0
    assert fit.volatility.min() > 0
    assert fit.std_errors()["beta1"] == pytest.approx(0.0724614, rel=2e-4)
    for frozen in (fit, fit.process, fit.model):
        with pytest.raises(dataclasses.FrozenInstanceError):
            frozen.loglik = 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: GARCH.fit(r.mask(r.index == "1990-01-10")), "1990-01-10 \\(row 5\\)"),
        (lambda r: GARCH.fit(r[::-1]), "sort_index"),
        (lambda r: GARCH.fit(r[:13]), "13 returns are too few"),
        (lambda r: GARCH.fit(0 * r), "constant"),
        (lambda r: GARCH.fit(r.astype(str)), "must be numbers"),
        (lambda r: GARCH.fit(vk.datasets.sp500()), "look like prices"),
        (lambda r: GARCH.fit(vk.datasets.stocks()), "20 columns"),
        (lambda r: GARCH.fit(r, fixed={"alpha": 0.1}), "Did you mean 'alpha1'"),
        (lambda r: GARCH.fit(r, fixed={"beta1": 1.2}), "beta1 < 1"),
        (lambda r: GARCH.fit(r, fixed={"mu": 0}, initial={"mu": 1}), "no initial value"),
        (lambda r: GARCH.fit(r, startup="zero"), "'sample', 'backcast'"),
        (lambda r: GARCH.fit(r, startup=0), "is a variance"),
        (lambda r: vk.Model(vk.ARCH(arch=2)).fit(r, startup=GARCH.fit(r).presample), "same model"),
        (lambda r: vk.Model(vk.IGARCH()).fit(r, stationary=True), "no covariance-stationary"),
        (lambda r: vk.Model(vk.GARCH), "brackets"),
        (lambda r: vk.Model(vk.GARCH(), dist="t"), "vk.StudentT"),
        (lambda r: vk.GARCH(arch=0), "arch must be between 1"),
        (lambda r: vk.EWMA(decay=94), "below 1"),
        (lambda r: GARCH.process(mu=0, omega=1), "alpha1, beta1"),
        (lambda r: GARCH.process(mu=0, omega=0, alpha1=0.1, beta1=0.8), "omega must be above 0"),
        (lambda r: vk.Model(vk.IGARCH()).process(mu=0, omega=1, alpha1=0.1, beta1=0.8), "= 1"),
        (lambda r: GARCH.fit(r).forecast(0), "horizon"),
    ],
)
def test_bad_input_names_its_cause(sp500, call, message):
    with pytest.raises(ValueError, match=message):
        call(sp500)


@pytest.mark.filterwarnings("ignore::volkit.VolkitWarning")
@pytest.mark.parametrize(
    ("make", "category", "message"),
    [
        (lambda r: r[:50], vk.DataWarning, "only 50 returns"),
        (lambda r: r.mask(np.arange(len(r)) % 5 < 2, 0), vk.DataWarning, "40% of the returns"),
        (lambda r: [2, -0.5, -2, 0.5] * 100, vk.IdentificationWarning, "not identified"),
    ],
)
def test_a_doubtful_fit_warns_and_says_so_in_its_table(sp500, make, category, message):
    with pytest.warns(category, match=message):
        fit = GARCH.fit(make(sp500))
    assert any(message in note for note in fit.summary().notes)


def test_the_loops_run_without_the_compiler(dem_gbp_fit):
    code = "import volkit as vk; print(vk.Model(vk.GARCH()).fit(vk.datasets.dem_gbp()).loglik)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", code], env=environment)
    assert float(printed) == pytest.approx(dem_gbp_fit.loglik, abs=1e-8)
