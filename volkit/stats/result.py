"""The one result type of every hypothesis test."""

from dataclasses import dataclass
from typing import Self

from scipy import special

from volkit.tables import Summarised, Table, p_value


@dataclass(frozen=True, repr=False)
class HypothesisTest(Summarised):
    """A test's ``statistic`` and ``pvalue``, with its ``name``, ``null`` and degrees of freedom."""

    name: str
    null: str
    statistic: float
    pvalue: float
    df: int | None = None

    @classmethod
    def chi_squared(cls, name: str, null: str, statistic: float, df: int) -> Self:
        """A test whose statistic is chi-squared under the null."""
        return cls(name, null, float(statistic), float(special.chdtrc(df, statistic)), df)

    def summary(self) -> Table:
        """The table that the test prints as."""
        facts = [("Null hypothesis", self.null), ("Statistic", f"{self.statistic:.2f}")]
        if self.df is not None:
            facts.append(("Degrees of freedom", str(self.df)))
        return Table(self.name, facts=(*facts, ("p-value", p_value(self.pvalue))))
