"""The Hessian, outer-product and robust estimators of the covariance of the estimates."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from volkit.checks import Array
from volkit.estimation.optimizer import Objective, Region

METHODS = {
    "robust": "robust (sandwich)",
    "hessian": "inverse Hessian",
    "opg": "outer product of scores",
}
STEP = 1e-4  # of the differences that give the Hessian, in standard errors


@dataclass(frozen=True, eq=False)
class Information:
    """Two measures of a likelihood's curvature, along the ``directions`` that bounds leave open.

    ``hessian`` is minus the second derivative, and ``outer`` the outer product of the scores.
    They estimate the same matrix when the law of z is the right one.
    """

    directions: Array
    hessian: Array
    outer: Array

    @classmethod
    def at(cls, objective: Objective, x: Array, region: Region) -> Self:
        """Measure both at x. The Hessian is a central difference of the exact gradient."""
        from scipy.linalg import null_space

        active = region.rows[region.active(x)]
        directions = null_space(active) if len(active) else np.eye(len(x))
        directions[np.abs(directions) < 1e-12] = 0
        outer = objective(x).outer()
        lengths = np.sqrt(np.maximum((directions.T @ outer @ directions).diagonal(), 1e-4))
        directions = directions / lengths

        def gradient(point: Array) -> Array:
            return directions.T @ objective(point).gradient()

        with np.errstate(all="ignore"):
            changes = [gradient(x - STEP * d) - gradient(x + STEP * d) for d in directions.T]
        hessian = np.reshape(changes, (len(lengths), len(lengths))) / (2 * STEP)
        return cls(directions, (hessian + hessian.T) / 2, directions.T @ outer @ directions)

    def covariance(self, method: str) -> Array | None:
        """The covariance of x, or None if the likelihood is flat or curves up somewhere."""
        bread = self.outer if method == "opg" else self.hessian
        if not np.isfinite(bread).all() or (np.linalg.eigvalsh(bread) < 1e-9).any():
            return None
        inverse = np.linalg.inv(bread)
        inner = inverse @ self.outer @ inverse if method == "robust" else inverse
        return self.directions @ inner @ self.directions.T
