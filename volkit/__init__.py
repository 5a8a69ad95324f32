"""Volatility models that read like their equations.

>>> import volkit as vk
>>> returns = vk.log_returns(vk.datasets.sp500())
>>> fit = vk.Model(vk.GARCH(), dist=vk.StudentT()).fit(returns)
>>> round(fit.value_at_risk(0.01), 1)
3.1
"""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from volkit.data import datasets
from volkit.data.returns import log_returns
from volkit.distributions import Normal, StudentT
from volkit.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    IdentificationWarning,
    PersistenceWarning,
    VolkitWarning,
)
from volkit.stats.diagnostics import acf, arch_lm, ljung_box
from volkit.stats.result import HypothesisTest
from volkit.univariate.filtered import Filtered
from volkit.univariate.fit import Fit
from volkit.univariate.likelihood_ratio import lr_test
from volkit.univariate.mean import Constant, Zero
from volkit.univariate.model import Model
from volkit.univariate.process import Process
from volkit.univariate.state import State
from volkit.univariate.variance import ARCH, EWMA, GARCH, IGARCH

__version__ = "0.1.0"

__all__ = [
    "ARCH",
    "EWMA",
    "GARCH",
    "IGARCH",
    "BoundaryWarning",
    "Constant",
    "ConvergenceWarning",
    "DataWarning",
    "Filtered",
    "Fit",
    "HypothesisTest",
    "IdentificationWarning",
    "Model",
    "Normal",
    "PersistenceWarning",
    "Process",
    "State",
    "StudentT",
    "VolkitWarning",
    "Zero",
    "acf",
    "arch_lm",
    "course",
    "datasets",
    "ljung_box",
    "log_returns",
    "lr_test",
    "plot",
]

if TYPE_CHECKING:
    from volkit import course, plot
else:

    def __getattr__(name: str) -> ModuleType:
        # These two import matplotlib, which a script that only fits should not wait for.
        if name in ("course", "plot"):
            return importlib.import_module(f"volkit.{name}")
        raise AttributeError(f"module 'volkit' has no attribute {name!r}")
