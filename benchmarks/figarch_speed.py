"""Time FIGARCH(1,d,1) in volkit and in arch. Run it with `python tasks.py bench`.

Both fit the 17,055 returns of 1928-1991, with 1,000 lags and a backcast start-up. They take turns,
and the median follows a warm-up.
"""

import warnings

import arch
from fit_speed import median_milliseconds

import volkit as vk

if __name__ == "__main__":
    warnings.simplefilter("ignore", vk.BoundaryWarning)  # both end on phi = (1 - d) / 2
    returns = 100 * vk.datasets.sp500_1928_1991()

    def ours() -> vk.Fit:
        return vk.Model(vk.FIGARCH()).fit(returns, startup="backcast")

    def theirs() -> arch.univariate.base.ARCHModelResult:
        return arch.arch_model(returns, vol="figarch").fit(disp="off")

    times = median_milliseconds(ours, theirs, rounds=10, calls_per_round=1)
    print(f"FIGARCH(1,d,1) on {len(returns):,} returns")
    print(
        f"volkit {times[0]:.0f} ms, arch {times[1]:.0f} ms: {times[1] / times[0]:.1f} times faster"
    )
    print(f"Log-likelihoods: volkit {ours().loglik:.3f}, arch {theirs().loglikelihood:.3f}")
