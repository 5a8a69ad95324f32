"""Laws of the standardised shock z, each with mean 0 and variance 1."""

from volkit.distributions.base import Distribution
from volkit.distributions.normal import Normal
from volkit.distributions.student_t import StudentT

__all__ = ["Distribution", "Normal", "StudentT"]
