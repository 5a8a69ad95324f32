"""Conditional variances, one file for each model."""

from volkit.univariate.variance.base import Variance
from volkit.univariate.variance.ewma import EWMA
from volkit.univariate.variance.garch import ARCH, GARCH
from volkit.univariate.variance.igarch import IGARCH

__all__ = ["ARCH", "EWMA", "GARCH", "IGARCH", "Variance"]
