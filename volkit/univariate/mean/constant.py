"""Means without a memory: a constant, and zero."""

from dataclasses import dataclass

from volkit.univariate.mean.base import Mean


@dataclass(frozen=True, kw_only=True)
class Constant(Mean):
    r"""A constant mean, :math:`r_t = \mu + \varepsilon_t`, with the parameter ``mu``."""

    label = "constant"


@dataclass(frozen=True, kw_only=True)
class Zero(Mean):
    r"""No constant: :math:`r_t = \varepsilon_t`."""

    label = "zero"
    has_mu = False


def check_plain(mean: Mean) -> None:
    """For the models whose mean can be no more than a constant."""
    if mean not in (Constant(), Zero()):
        raise ValueError(
            "The mean must be vk.Constant() or vk.Zero(), with no other terms. For a richer one, "
            "fit it first and pass its residuals."
        )
