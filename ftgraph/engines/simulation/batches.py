"""Running a numbered range of trials, and merging the summaries of such ranges.

For two samples whose means differ by δ, the sums of squared deviations combine as M = M₁ + M₂ +
δ²·n₁·n₂/(n₁ + n₂).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ftgraph.engines import dynamics as dy
from ftgraph.engines.runtime.jit import compiled
from ftgraph.engines.simulation.clocks import Clocks, new_trial
from ftgraph.engines.simulation.plain import run_plain
from ftgraph.engines.simulation.rare import Path, run_rare


class Sample(NamedTuple):
    """A summary of some numbers. ``spread`` is the root of their squared deviations' sum, which cannot underflow."""

    size: int = 0
    mean: float = 0.0
    spread: float = 0.0
    largest: float = 0.0

    @classmethod
    def of(cls, numbers: np.ndarray) -> Sample:
        """Summarise numbers that are not negative."""
        largest = float(numbers.max(initial=0.0))
        if not 0 < largest < np.inf:
            return cls(len(numbers), largest, 0.0, largest)
        # In place, since fresh arrays are costly beside short trials.
        scaled = numbers / largest
        scaled -= (mean := float(scaled.mean()))
        deviation = float(np.sqrt(np.square(scaled, out=scaled).mean()))
        return cls(len(numbers), largest * mean, largest * deviation * len(numbers) ** 0.5, largest)

    def joined(self, other: Sample) -> Sample:
        """Summarise two samples together."""
        if not other.size:
            return self
        size, largest = self.size + other.size, max(self.largest, other.largest)
        if largest == np.inf:
            return Sample(size, np.inf, 0.0, np.inf)
        gap = other.mean - self.mean
        spread = float(
            np.hypot.reduce([self.spread, other.spread, gap * (self.size * other.size / size) ** 0.5])
        )
        return Sample(size, self.mean + gap * (other.size / size), spread, largest)


class Tally(NamedTuple):
    """What some trials found. The sample holds lives, or under the rare method scores."""

    sample: Sample = Sample()
    failed: int = 0
    down: int = 0
    downtime: Sample = Sample()
    """The time up to the horizon for which each trial was down."""
    failures: Sample = Sample()
    """The failures of each trial by then. If the system cannot recover, only their mean is kept."""
    transitions: int = 0

    def joined(self, other: Tally) -> Tally:
        """Add two tallies."""
        return Tally(
            self.sample.joined(other.sample),
            self.failed + other.failed,
            self.down + other.down,
            self.downtime.joined(other.downtime),
            self.failures.joined(other.failures),
            self.transitions + other.transitions,
        )


class Job(NamedTuple):
    """Everything that a worker needs: plain arrays and numbers."""

    dynamics: dy.Dynamics
    clocks: Clocks
    key: int
    horizon: float
    rare: bool
    stop: np.ndarray
    """Set to end the trials that are running in this process."""

    def run(self, task: tuple[int, int, int]) -> Tally:
        """Run ``count`` trials from number ``first`` on, with an allowance of steps past the horizon."""
        (first, count, allowance), d = task, self.dynamics
        workspace, results, stop = (
            self._new_workspace(),
            np.empty(count),
            np.require(self.stop, requirements="W"),
        )
        if self.rare:
            paths = tuple(
                Path(self._new_workspace()._replace(seed=workspace.seed), new_trial(d)) for _ in range(3)
            )
            criticality = np.zeros((len(d.node) + len(d.pool) + 2, 4))
            compiled(run_rare)(
                d,
                self.clocks,
                paths,
                criticality,
                workspace.state,
                self.key,
                first,
                self.horizon,
                results,
                stop,
            )
            return Tally(Sample.of(results))
        outages = np.empty((count, 2))
        down, transitions = compiled(run_plain)(
            d, self.clocks, workspace, new_trial(d), self.key, first, self.horizon, allowance, results, outages, stop
        )  # fmt: skip
        failed = results <= self.horizon
        hits = int(np.count_nonzero(failed))
        if d.permanent:  # the lives say it all, and more quickly
            left = np.subtract(self.horizon, results, out=outages.ravel()[:count])
            downtime = Sample.of(np.maximum(left, 0.0, out=left))
            failures = Sample(count, (hits - int(np.count_nonzero(results == 0))) / count)
        else:
            downtime, failures = (
                Sample.of(column).joined(Sample(count - hits)) for column in outages[failed].T
            )
        return Tally(Sample.of(results), hits, down, downtime, failures, transitions)

    def _new_workspace(self) -> dy.Workspace:
        workspace = dy.new_workspace(self.dynamics, len(self.clocks.start))
        workspace.branch_choices[dy.MODE] = dy.RANDOM
        return workspace
