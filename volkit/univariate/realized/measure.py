"""The checks on a series of realized variances."""

import dataclasses

import numpy as np

from volkit.checks import Array
from volkit.data.regressors import aligned
from volkit.data.sample import Sample, SeriesLike, as_sample, as_series, holds_dates, place


def as_measure(data: SeriesLike, in_logs: bool) -> Sample:
    """A series of variances, which must be positive if their logs are to be taken."""
    sample = dataclasses.replace(as_sample(data, "realized variances"), kind="realized variances")
    if (bad := sample.values <= 0 if in_logs else sample.values < 0).any():
        where, value = place(sample.index, bad.argmax()), sample.values[bad.argmax()]
        cure = "Pass variances, not returns or logs." if value else "Leave out days with no trades."
        raise ValueError(
            f"The realized variance at {where} is {value:g}, and must be positive. {cure}"
        )
    return sample


def with_measure(returns: Sample, measure: SeriesLike) -> tuple[Sample, Array]:
    """The returns with the log of each date's measure as x, and its logs before the first date."""
    series, earlier = as_series(measure, "realized variances"), np.empty(0)
    labelled = series is measure or hasattr(measure, "columns")
    try:
        given = aligned(
            {"measure": series if labelled else series.to_numpy()}, ["measure"], returns.index
        )
    except ValueError as error:
        text = str(error).replace("x has", "There is", 1).partition(" After .shift")[0]
        raise ValueError(f"Each return needs its own date's measure. {text}") from None
    values = as_measure(returns.series(given["measure"], None), in_logs=True).values
    if labelled and holds_dates(series.index):
        before = series[series.index < returns.index[0]].to_numpy(dtype=float)
        unusable = np.flatnonzero(~(np.isfinite(before) & (before > 0)))
        earlier = np.log(before[unusable.max(initial=-1) + 1 :])
    return dataclasses.replace(returns, x={"log measure": np.log(values)}), earlier
