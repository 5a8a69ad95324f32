"""Conditional means."""

from volkit.univariate.mean.arfima import ARFIMA
from volkit.univariate.mean.arma import ARMA
from volkit.univariate.mean.base import Mean
from volkit.univariate.mean.constant import Constant, Zero

__all__ = ["ARFIMA", "ARMA", "Constant", "Mean", "Zero"]
