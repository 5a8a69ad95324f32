"""Estimation: check the sample, choose where to start, climb, and report any doubts."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from volkit.checks import Array
from volkit.data.sample import Sample, check_varies
from volkit.errors import warn
from volkit.estimation.optimizer import Objective, Optimum, maximize
from volkit.estimation.space import SearchSpace
from volkit.parameters import Constraint
from volkit.univariate.fit import Fit
from volkit.univariate.likelihood import Likelihood
from volkit.univariate.process import Process

MIN_OBSERVATIONS, MIN_PER_PARAMETER = 20, 5

# A starting point whose log-likelihood is within this of the best maximum is climbed too.
# Long samples leave all rivals far behind, so only flat likelihoods pay for the search.
RIVAL_GAP = 25.0


def estimate(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    initial: Mapping[str, float],
    constraints: Sequence[Constraint],
    max_iterations: int,
) -> Fit:
    """Maximise a likelihood, and warn about whatever is doubtful in the result."""
    model, sample = likelihood.model, likelihood.sample
    _check_sample(sample, len(model.names) - len(fixed))
    for name in initial:
        if name in fixed and initial[name] != fixed[name]:
            raise ValueError(f"{name} is fixed at {fixed[name]:g}, so it takes no initial value.")

    of_mean = model.mean.start(sample)
    variance = float(np.mean(likelihood.rough_residuals() ** 2))
    space = SearchSpace(model.parameters, constraints, fixed, scale=math.sqrt(variance))
    thetas = [
        np.concatenate([of_mean, of_variance, model.dist.start()])
        for of_variance in model.variance.starts(variance)
    ]
    if initial:
        pairs = zip(model.names, thetas[0], strict=True)
        thetas = [np.array([initial.get(name, default) for name, default in pairs])]

    starts = [space.locate(theta) for theta in thetas]
    with np.errstate(all="ignore"):  # a trial point may overflow; it is then rejected
        optimum = _search(space.objective(likelihood), space, starts, max_iterations)
    process = Process(model, tuple(space.tidy_theta(optimum.x).tolist()))
    fit = Fit(process, likelihood, space, optimum)
    for message, category in fit.doubts():
        warn(message, category)
    return fit


def _search(
    objective: Objective, space: SearchSpace, starts: list[Array], max_iterations: int
) -> Optimum:
    """Climb from the first start, and from each other one that might lead higher."""
    best = maximize(objective, starts[0], space.region, max_iterations)
    evaluations = best.evaluations
    for start in starts[1:]:
        if best.converged and not space.region.active(best.x).any():
            evaluations += 1
            if objective(start).loglik < best.loglik - RIVAL_GAP:
                continue
        climb = maximize(objective, start, space.region, max_iterations)
        evaluations += climb.evaluations
        # Rounding must not choose between two climbs that reached the same top.
        if climb.loglik > best.loglik + (1e-6 if best.converged else -1e-6):
            best = climb
    return dataclasses.replace(best, evaluations=evaluations)


def _check_sample(sample: Sample, free: int) -> None:
    needed = max(MIN_OBSERVATIONS, MIN_PER_PARAMETER * free)
    if len(sample) < needed:
        raise ValueError(
            f"{len(sample)} returns are too few to fit this model: it needs at least {needed}, "
            "and several hundred for estimates worth having."
        )
    check_varies(sample)
