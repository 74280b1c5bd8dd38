"""A statistical estimate with its confidence interval."""

from typing import NamedTuple

from ftgraph.results.formatting import probability


class Estimate(NamedTuple):
    """A value and the ends of its confidence interval.

    Examples
    --------
    >>> value, low, high = fg.estimate_rates([90, 110], [1, 3]).mean_up_time
    >>> low < value == 100 < high
    True
    """

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return "{} (from {} to {})".format(*(probability(each, 6) for each in self))

    def __repr__(self) -> str:
        return "Estimate(value={}, low={}, high={})".format(*(probability(each, 6) for each in self))
