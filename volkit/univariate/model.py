"""A Model: the specification of a mean, a variance and a law."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from volkit.checks import Array, check_count, check_names
from volkit.data.sample import SeriesLike, as_returns
from volkit.distributions import Distribution, Normal
from volkit.parameters import Constraint, Parameter
from volkit.univariate.estimate import estimate
from volkit.univariate.fit import Fit
from volkit.univariate.likelihood import Likelihood
from volkit.univariate.mean import Constant, Mean
from volkit.univariate.process import Process
from volkit.univariate.state import Startup
from volkit.univariate.variance import Variance


@dataclass(frozen=True)
class Model:
    r"""A specification of :math:`r_t = \mu_t + \varepsilon_t = \mu_t + \sigma_t z_t`.

    It holds no data and no estimates. :meth:`fit` estimates it, and :meth:`process` gives it
    parameter values of your choosing.

    >>> vk.Model(vk.GARCH(), mean=vk.Constant(), dist=vk.StudentT()).names
    ('mu', 'omega', 'alpha1', 'beta1', 'nu')
    """

    variance: Variance
    mean: Mean = field(default_factory=Constant)
    dist: Distribution = field(default_factory=Normal)

    def __post_init__(self) -> None:
        roles = {"variance": (Variance, "GARCH"), "mean": (Mean, "Constant")}
        for role, (kind, example) in (roles | {"dist": (Distribution, "StudentT")}).items():
            part = getattr(self, role)
            if isinstance(part, type) and issubclass(part, kind):
                raise ValueError(f"{role} lacks its brackets: write vk.{part.__name__}().")
            if not isinstance(part, kind):
                raise ValueError(f"{role} must be an object like vk.{example}(), not {part!r}.")

    def fit(
        self,
        returns: SeriesLike,
        *,
        fixed: Mapping[str, float] | None = None,
        initial: Mapping[str, float] | None = None,
        startup: Startup = "sample",
        stationary: bool = False,
        max_iterations: int = 500,
    ) -> Fit:
        """Estimate the parameters by maximum likelihood, in the units of ``returns``.

        :param returns: A list, an array, a Series or a one-column DataFrame, oldest first.
        :param fixed: Parameters to hold, as in ``{"beta1": 0.9}``.
        :param initial: Parameters from which to climb, in place of the search from several
            starting points.
        :param startup: What stands before the first observation: ``"sample"`` for the mean
            squared residual, ``"backcast"`` for an average of the first squared residuals,
            a variance, or a :class:`State`.
        :param stationary: Keep the persistence below 1.
        :param max_iterations: The most steps that one climb may take.

        >>> fit = vk.Model(vk.GARCH()).fit(vk.datasets.dem_gbp())
        >>> fit.params.round(3).tolist()
        [-0.006, 0.011, 0.153, 0.806]
        """
        return estimate(
            Likelihood(self, as_returns(returns), startup),
            fixed=self._with_held(self._checked(fixed, "fixed")),
            initial=self._checked(initial, "initial"),
            constraints=self.constraints + ((self.variance.stationarity(),) if stationary else ()),
            max_iterations=check_count(max_iterations, "max_iterations"),
        )

    def process(self, **params: float) -> Process:
        """The model with these parameter values, for theory, simulation and filtering.

        >>> vk.Model(vk.ARCH(), mean=vk.Zero()).process(omega=1, alpha1=0.5).variance
        2.0
        """
        values = self._with_held(self._checked(params, "params"))
        for rule in (rule for rule in self.constraints if rule.equality):
            open_names = [name for name in rule.weights if name not in values]
            if len(open_names) == 1:
                (name,) = open_names
                implied = rule.slack(values | {name: 0.0}) / rule.weights[name]
                values[name] = 0.0 if abs(implied) < 1e-12 else implied
            elif not open_names and abs(rule.slack(values)) > 1e-9:
                raise ValueError(f"{self.variance.label} needs {rule.text}. Leave one of them out.")
        if missing := [name for name in self.names if name not in values]:
            raise ValueError(f"The process needs a value for {', '.join(missing)}.")
        return Process(self, tuple(p.check(values[p.name]) for p in self.parameters))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names of the parameters: the mean's, the variance's, then the law's."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def label(self) -> str:
        return f"{self.variance.label}, {self.mean.label} mean, {self.dist.label} law"

    @property
    def parts(self) -> tuple[Mean, Variance, Distribution]:
        return self.mean, self.variance, self.dist

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return tuple(parameter for part in self.parts for parameter in part.parameters)

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return tuple(constraint for part in self.parts for constraint in part.constraints)

    def split(self, theta: Array) -> tuple[Array, Array, Array]:
        first, second = self._cuts
        return theta[:first], theta[first:second], theta[second:]

    @cached_property
    def _cuts(self) -> tuple[int, int]:
        return len(self.mean.parameters), len(self.parameters) - len(self.dist.parameters)

    def _checked(self, values: Any, argument: str) -> dict[str, float]:
        if values is None:
            return {}
        if not hasattr(values, "keys"):
            raise ValueError(f"{argument} must map names to values, as in {{'beta1': 0.9}}.")
        check_names(values.keys(), self.names)
        return {p.name: p.check(values[p.name]) for p in self.parameters if p.name in values}

    def _with_held(self, values: dict[str, float]) -> dict[str, float]:
        for part in self.parts:
            for name, value in part.held.items():
                if values.setdefault(name, value) != value:
                    raise ValueError(
                        f"The model holds {name} at {value:g}. For another value, write "
                        f"vk.{type(part).__name__}({name}={values[name]:g})."
                    )
        return values
