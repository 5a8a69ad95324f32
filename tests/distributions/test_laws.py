import numpy as np
import pytest
from scipy import integrate, stats

import volkit as vk

LAWS = [vk.Normal(), vk.StudentT(nu=3), vk.StudentT(nu=6.4), vk.StudentT(nu=400)]


def expectation(law, function, upper=np.inf):
    return integrate.quad(lambda z: function(z) * law.pdf(z), -np.inf, upper)[0]


@pytest.mark.parametrize("law", LAWS, ids=repr)
class TestEveryLaw:
    def test_mass_mean_and_variance(self, law):
        moments = [expectation(law, lambda z, k=k: z**k) for k in range(3)]
        assert moments == pytest.approx([1, 0, 1], abs=1e-7)

    def test_kurtosis(self, law):
        expected = expectation(law, lambda z: z**4) if law.tail_index > 4 else np.inf
        assert law.kurtosis == pytest.approx(expected)

    @pytest.mark.parametrize("level", [0.001, 0.025, 0.4])
    def test_quantile_cdf_and_tail_mean(self, law, level):
        quantile = law.quantile(level)
        assert law.cdf(quantile) == pytest.approx(level)
        assert expectation(law, np.ones_like, quantile) == pytest.approx(level)
        assert law.tail_mean(level) == pytest.approx(expectation(law, float, quantile) / level)

    def test_draws_follow_the_cdf(self, law):
        assert stats.kstest(law.sample(50_000, rng=0), law.cdf).pvalue > 0.001

    def test_derivatives(self, law, finite_differences):
        z = np.linspace(-6, 6, 24)
        exact = law.log_density(z, law.shape)
        in_z = finite_differences(lambda shift: law.logpdf(z + shift), np.zeros(1))
        in_shape = finite_differences(lambda shape: law.at(shape).logpdf(z), law.shape)
        np.testing.assert_allclose([exact.d_z], in_z, atol=1e-6)
        np.testing.assert_allclose(exact.d_shape, in_shape, atol=1e-6)


def test_student_t_is_scipys_rescaled():
    z = np.linspace(-8, 8, 9)
    assert vk.StudentT(nu=5).pdf(z) == pytest.approx(stats.t(5, scale=np.sqrt(3 / 5)).pdf(z))


def test_published_expected_shortfalls():
    assert -vk.Normal().tail_mean(0.025) == pytest.approx(2.337803, abs=5e-7)
    assert -vk.StudentT(nu=5).tail_mean(0.01) == pytest.approx(3.4488, abs=5e-5)


@pytest.mark.parametrize(
    ("position", "volatility", "law", "amount"),
    [
        (2e6, np.sqrt(0.05 / 0.03), vk.Normal(), 60_066),
        (2e6, np.sqrt(0.05 / 0.03), vk.StudentT(nu=5), 67_299),
        (1e6, 1.5, vk.StudentT(nu=6), 38_490),
        (1e6, 1.5, vk.StudentT(nu=4), 39_742),
        (1e7, 1.2, vk.StudentT(nu=6.4), 306_256),
    ],
)
def test_worked_values_at_risk(position, volatility, law, amount):
    assert round(-position * volatility / 100 * law.quantile(0.01)) == amount


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vk.StudentT(nu=2), "nu must be above 2"),
        (lambda: vk.StudentT().cdf(0), "needs a value for nu"),
        (lambda: vk.Normal().quantile(1), "between 0 and 1"),
        (lambda: vk.Normal().sample(5, rng=-1), "rng must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
