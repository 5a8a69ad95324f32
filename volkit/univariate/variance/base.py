"""What every conditional variance provides."""

from abc import abstractmethod
from typing import ClassVar

from volkit.checks import Array
from volkit.distributions import Distribution
from volkit.parameters import Constraint, Part
from volkit.univariate.formula import Coefficients, Formula
from volkit.univariate.theory.dynamics import Dynamics


class Variance(Part):
    """A variance recursion, in the form that ``formula.py`` describes.

    ``theta`` holds the variance's own parameters, and ``of_dist`` those of the law.
    """

    formula: ClassVar[Formula]
    term_names: ClassVar[tuple[str, ...]]
    integrated: ClassVar[bool] = False  # persistence is 1 by construction

    @property
    @abstractmethod
    def lags(self) -> int:
        """How many periods the recursion looks back."""

    @abstractmethod
    def starts(self, variance: float) -> list[Array]:
        """Parameters from which to search, for shocks of this variance; the most typical first."""

    @abstractmethod
    def coefficients(self, theta: Array, dist: Distribution, of_dist: Array) -> Coefficients:
        """The numbers of the recursion."""

    @abstractmethod
    def slopes(self, theta: Array, dist: Distribution, of_dist: Array) -> Array:
        """The derivatives of ``coefficients().flat()``.

        There is a row for each of ``theta``, then for each of ``of_dist`` if the law matters.
        """

    @abstractmethod
    def dynamics(self, theta: Array, dist: Distribution) -> Dynamics:
        """The model's theory: forecasts, moments and stationarity."""

    def stationarity(self) -> Constraint:
        """The condition for a finite variance."""
        raise ValueError(
            f"{self.label} has no covariance-stationary form. "
            "Leave out stationary=True, or use GARCH."
        )

    def unidentified(self, theta: Array) -> str | None:
        """A sentence to warn with, if some parameter has no meaning at these values."""
        return None
