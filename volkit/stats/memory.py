"""Fractional differences, and estimates of their order d."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from volkit.checks import Array, check_choice, check_count, check_number
from volkit.data.sample import SeriesLike, as_sample, check_varies
from volkit.errors import BoundaryWarning, warn
from volkit.tables import INFERENCE, Summarised, Table, inference, significant

METHODS = {"whittle": "local Whittle", "gph": "log-periodogram regression"}
LOWEST, HIGHEST = -0.5, 1.0  # the orders for which both estimators are consistent
MIN_FREQUENCIES = 5


def difference_weights(d: float, lags: int) -> Array:
    """The coefficients of (1 - L)**d, at lags 0 to ``lags``."""
    k = np.arange(1, lags + 1)
    return np.append(1.0, np.cumprod((k - 1 - d) / k))


def difference_slopes(weights: Array) -> Array:
    """Their derivatives in d, which are the coefficients of (1 - L)**d log(1 - L)."""
    return np.convolve(weights, np.append(0, -1 / np.arange(1, len(weights))))[: len(weights)]


def fractional_difference(series: SeriesLike, d: float) -> pd.Series:
    r"""Apply :math:`(1 - L)^d = 1 - d L + \frac{d (d - 1)}{2} L^2 - \dots` to a series.

    Values before the first count as zero, so subtract the mean first. Nothing is truncated, and a
    negative ``d`` undoes a positive one.

    >>> vk.fractional_difference([1, 0, 0, 0], 0.4).round(3).tolist()
    [1.0, -0.4, -0.12, -0.064]
    """
    from scipy.signal import convolve

    sample = as_sample(series, "values")
    if abs(d := check_number(d, "d")) > 2:
        raise ValueError(f"d must lie between -2 and 2, not {d:g}.")
    weights = difference_weights(d, len(sample) - 1)
    return sample.series(convolve(sample.values, weights)[: len(sample)], sample.name)


@dataclass(frozen=True, repr=False)
class Memory(Summarised):
    """An estimate ``d``, its ``std_error``, and the ``method`` and ``frequencies`` behind it."""

    d: float
    std_error: float
    method: str
    frequencies: int

    def summary(self) -> Table:
        row = ("d", significant(self.d, 3), *inference(self.d, self.std_error))
        facts = (
            ("Method", METHODS[self.method]),
            ("Frequencies", f"the lowest {self.frequencies:,}"),
        )
        return Table("Order of fractional integration", INFERENCE, (row,), facts)


def estimate_memory(
    series: SeriesLike, *, method: str = "whittle", frequencies: int | None = None
) -> Memory:
    r"""Estimate d from the periodogram :math:`I(\lambda) \approx c \, \lambda^{-2d}` near zero.

    No model of the short run is needed. For the memory of volatility, pass the absolute returns.

    :param method: ``"whittle"`` for Robinson's local Whittle estimator, or ``"gph"`` for Geweke
        and Porter-Hudak's regression. The standard errors are the limits :math:`1 / \sqrt{4 m}`
        and :math:`\pi / \sqrt{24 m}`, which hold for d below 3/4, and are too small in small
        samples.
    :param frequencies: How many to use, :math:`m`. By default :math:`T^{0.65}`. More give less
        noise, and more bias from the short run.

    >>> round(vk.estimate_memory(vk.datasets.sp500_1928_1991().abs()).d, 2)
    0.4
    """
    check_choice(method, "method", METHODS)
    sample = as_sample(series, "values")
    check_varies(sample, "values")
    if (n := len(sample)) < 20:
        raise ValueError(f"{n} values are too few to estimate d. It takes hundreds to do it well.")
    m = int(n**0.65) if frequencies is None else frequencies
    check_count(m, f"frequencies (for {n:,} values)", MIN_FREQUENCIES, (n - 1) // 2)
    scaled = (sample.values - sample.values.mean()) / sample.values.std()
    power = np.abs(np.fft.rfft(scaled)[1 : m + 1]) ** 2
    if power.min() < 1e-18:
        raise ValueError("The values repeat exactly, so their periodogram says nothing of d.")
    angles = 2 * math.pi * np.arange(1, m + 1) / n
    if method == "gph":
        slope = np.polyfit(np.log(2 * np.sin(angles / 2)), np.log(power), 1)[0]
        d, error = float(-slope / 2), math.pi / math.sqrt(24 * m)
    else:
        d, error = _local_whittle(np.log(angles), np.log(power)), 1 / math.sqrt(4 * m)
    if not LOWEST < d < HIGHEST:
        warn(
            f"The estimate of d is {d:.2f}, and can be trusted only between {LOWEST} and "
            f"{HIGHEST:g}. Difference the series, or sum it, and adjust the estimate by one.",
            BoundaryWarning,
        )
    return Memory(d, error, method, m)


def _local_whittle(log_angles: Array, log_power: Array) -> float:
    """The d at which the periodogram times angle**(2 d) has no trend in the log angle."""
    from scipy.optimize import brentq

    centred = log_angles - log_angles.mean()
    return float(brentq(lambda d: special.softmax(log_power + 2 * d * centred) @ centred, -50, 50))
