"""Plots in one colour-blind-safe style. Each draws on ``ax``, or on new axes, and returns them."""

from volkit.plot.dependence import acf, stationarity
from volkit.plot.distribution import density, qq, tail
from volkit.plot.paths import forecast, returns, value_at_risk, volatility
from volkit.plot.style import use_style

__all__ = [
    "acf",
    "density",
    "forecast",
    "qq",
    "returns",
    "stationarity",
    "tail",
    "use_style",
    "value_at_risk",
    "volatility",
]
