"""Time one fit on the S&P 500 in volkit and in arch. Run it with `python tasks.py bench`.

Both get the same Series and model, and are timed from the public call to the result. They take
turns, so that a busy machine slows both alike, and the median follows a warm-up.
"""

import platform
import statistics
import time
from collections.abc import Callable
from typing import Literal

import arch
import pandas as pd

import volkit as vk


def median_milliseconds(
    *calls: Callable[[], object], rounds: int = 20, calls_per_round: int = 5
) -> list[float]:
    timings: list[list[float]] = [[] for _ in calls]
    for _ in range(1 + rounds):
        for call, seconds in zip(calls, timings, strict=True):
            for _ in range(calls_per_round):
                started = time.perf_counter()
                call()
                seconds.append(time.perf_counter() - started)
    return [1000 * statistics.median(seconds[calls_per_round:]) for seconds in timings]


def compare(returns: pd.Series, law: Literal["normal", "t"]) -> dict[str, float]:
    def ours() -> vk.Fit:
        return vk.Model(vk.GARCH(), dist=vk.StudentT() if law == "t" else vk.Normal()).fit(returns)

    def theirs() -> arch.univariate.base.ARCHModelResult:
        return arch.arch_model(returns, dist=law).fit(disp="off")

    fit_alone = median_milliseconds(ours, theirs)
    with_errors = median_milliseconds(lambda: ours().std_errors(), lambda: theirs().std_err)
    fit = ours()
    their_params = dict(zip(fit.model.names, theirs().params, strict=True))
    return {
        "volkit, ms": fit_alone[0],
        "arch, ms": fit_alone[1],
        "times faster": fit_alone[1] / fit_alone[0],
        "times faster, with robust errors": with_errors[1] / with_errors[0],
        "volkit's evaluations": fit.evaluations,
        "volkit's log-likelihood": fit.loglik,
        # The two start their recursions differently, so score both estimates the same way.
        "the same at arch's estimates": fit.model.process(**their_params).filter(returns).loglik,
    }


if __name__ == "__main__":
    sp500 = vk.log_returns(vk.datasets.sp500())
    print(f"GARCH(1,1) on {len(sp500):,} returns")
    print(f"arch {arch.__version__}, Python {platform.python_version()}, {platform.machine()}\n")
    table = pd.DataFrame({"normal": compare(sp500, "normal"), "Student-t": compare(sp500, "t")})
    print(table.to_string(float_format="{:.3f}".format))
