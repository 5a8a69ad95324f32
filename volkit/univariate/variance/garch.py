"""GARCH of any order, and ARCH as its special case."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from volkit.checks import Array, check_count
from volkit.distributions import Distribution
from volkit.parameters import Constraint, Parameter
from volkit.univariate.formula import Coefficients, Formula, Smooth
from volkit.univariate.theory.garch import GarchDynamics
from volkit.univariate.variance.base import Variance

MAX_ORDER = 200
OMEGA = Parameter("omega", lower=0, strict=True, units=2, search=(1e-8, np.inf))

# Sums of alpha and of beta. Short samples can have a maximum near each.
STARTS = ((0.10, 0.89), (0.15, 0.60), (0.15, 0.05), (0.01, 0.985))


def terms(eps: float, variance: float, shape: Array) -> tuple[float, float]:
    """What alpha and beta multiply."""
    return eps**2, variance


def d_terms(
    eps: float, variance: float, shape: Array, d_eps: float, d_variance: float, d_shape: Array
) -> tuple[float, float]:
    return 2 * eps * d_eps, d_variance


@dataclass(frozen=True, kw_only=True)
class GARCH(Variance):
    r"""Bollerslev's GARCH, with ``arch`` lags of the squared shock and ``garch`` of the variance.

    .. math:: \sigma_t^2 = \omega + \sum_{i=1}^{q} \alpha_i \varepsilon_{t-i}^2
                                  + \sum_{j=1}^{p} \beta_j \sigma_{t-j}^2

    The parameters are ``omega`` > 0, then ``alpha1``, ... and ``beta1``, ..., none negative.
    Estimation also keeps the sum of the betas below 1.

    >>> vk.GARCH(arch=2, garch=1).names
    ('omega', 'alpha1', 'alpha2', 'beta1')
    """

    arch: int = 1
    garch: int = 1

    formula = Formula(Smooth(terms, d_terms))
    term_names = ("squared shock", "variance")

    def __post_init__(self) -> None:
        check_count(self.arch, "arch", minimum=1, maximum=MAX_ORDER)
        check_count(self.garch, "garch", minimum=0, maximum=MAX_ORDER)

    @property
    def label(self) -> str:
        same = self.arch == self.garch
        orders = f"{self.arch},{self.garch}" if same else f"arch={self.arch}, garch={self.garch}"
        return f"{type(self).__name__}({orders})"

    @property
    def lags(self) -> int:
        return max(self.arch, self.garch)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        alphas = [Parameter(f"alpha{i + 1}", lower=0) for i in range(self.arch)]
        betas = [Parameter(f"beta{j + 1}", lower=0) for j in range(self.garch)]
        return (OMEGA, *alphas, *betas)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return (sum_below_one(self.names[1 + self.arch :]),) if self.garch else ()

    def stationarity(self) -> Constraint:
        return sum_below_one(self.names[1:])

    def starts(self, variance: float) -> list[Array]:
        sums = STARTS if self.garch else ((0.2, 0.0), (0.6, 0.0))
        alpha, beta = _decaying(self.arch), _decaying(self.garch)
        points = [(a * alpha, b * beta) for a, b in sums]
        if self.garch > 1:  # a rival maximum often has most of the weight on the last lag
            points.append((0.15 * alpha, 0.83 * beta[::-1]))
        return [np.concatenate([[variance * (1 - a.sum() - b.sum())], a, b]) for a, b in points]

    def coefficients(self, theta: Array, dist: Distribution, of_dist: Array) -> Coefficients:
        return Coefficients(theta[0], self._weights(theta), np.empty(0))

    def slopes(self, theta: Array, dist: Distribution, of_dist: Array) -> Array:
        return _slopes(self)

    def dynamics(self, theta: Array, dist: Distribution) -> GarchDynamics:
        alpha, beta = self._weights(theta).T
        return GarchDynamics(float(theta[0]), alpha, beta, dist)

    def unidentified(self, theta: Array) -> str | None:
        if self.garch == 0 or theta[1 : 1 + self.arch].any():
            return None
        return (
            "Every alpha is zero: the fit finds no volatility clustering, and beta is not "
            "identified. A constant variance may be all that these data need."
        )

    def _weights(self, theta: Array) -> Array:
        """The rows (alpha_i, beta_i), with zeros where one order is shorter."""
        weights = np.zeros((self.lags, 2))
        weights[: self.arch, 0] = theta[1 : 1 + self.arch]
        weights[: self.garch, 1] = theta[1 + self.arch :]
        return weights


@dataclass(frozen=True, kw_only=True)
class ARCH(GARCH):
    r"""Engle's ARCH, with ``arch`` lags.

    .. math:: \sigma_t^2 = \omega + \sum_{i=1}^{q} \alpha_i \varepsilon_{t-i}^2

    >>> vk.ARCH(arch=2).names
    ('omega', 'alpha1', 'alpha2')
    """

    garch: int = field(default=0, init=False, repr=False)

    @property
    def label(self) -> str:
        return f"ARCH({self.arch})"


def sum_below_one(names: tuple[str, ...]) -> Constraint:
    """The rule that these parameters sum to less than 1."""
    return Constraint(dict.fromkeys(names, 1.0), 1.0, f"{' + '.join(names)} < 1")


def _decaying(order: int) -> Array:
    """Weights that sum to 1 and fall with the lag."""
    weights = 1 / np.arange(1, order + 1) ** 2
    return weights / weights.sum() if order else weights


@cache
def _slopes(model: GARCH) -> Array:
    """The coefficients are linear in theta, so their slopes are their values at unit vectors."""
    units = np.eye(len(model.names))
    return np.array([np.append(unit[0], model._weights(unit)) for unit in units])
