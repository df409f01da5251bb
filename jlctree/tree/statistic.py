"""TS: how strongly the markers still predict the event within a set of rows.

With several causes of the event, TS sums their cause-specific tests. With several markers, each
test takes them jointly.
"""

from typing import NamedTuple

import numpy as np

from jlctree.base.arrays import Floats, Ints
from jlctree.base.jit import kernel
from jlctree.cox.likelihood import Rows
from jlctree.cox.linear import factorise, solve
from jlctree.cox.newton import maximise, rescale


class Sample(NamedTuple):
    """Rows for the test. ``x`` has the markers, then the covariates; ``event`` a row per cause."""

    x: Floats
    enter: Ints
    leave: Ints
    event: Ints
    n_times: int


class Test(NamedTuple):
    """The test's settings. ``cov_max`` is infinite where no bound applies."""

    n_markers: int
    wald: bool
    cov_max: float
    min_events: int


@kernel
def subset(sample: Sample, rows: Ints) -> Sample:
    """A copy of these rows, indexed by their own event times alone."""
    n, p, n_causes = len(rows), len(sample.x), len(sample.event)
    x, event = np.empty((p, n)), np.empty((n_causes, n), np.uint8)
    spans = np.empty((2, n), np.uint32)
    renumbered = np.empty((1, sample.n_times + 1), np.uint32)[0]
    renumbered.fill(0)
    for j in range(p):
        for i in range(n):
            x[j, i] = sample.x[j, rows[i]]
    for cause in range(n_causes):
        for i in range(n):
            event[cause, i] = sample.event[cause, rows[i]]
            renumbered[sample.leave[rows[i]]] |= event[cause, i]
    for k in range(sample.n_times):
        renumbered[k + 1] += renumbered[k]
    for i in range(n):
        spans[0, i] = renumbered[sample.enter[rows[i]]]
        spans[1, i] = renumbered[sample.leave[rows[i]]]
    return Sample(x, spans[0], spans[1], event, np.int64(renumbered[sample.n_times]))


@kernel
def statistic(sample: Sample, rows: Ints, test: Test) -> float:
    """TS of these rows, from cold starts. It depends on nothing but the rows and their order."""
    own = subset(sample, rows)
    p, m = len(own.x), test.n_markers
    centre, scale, x = np.empty(p), np.empty(p), np.empty((p, len(rows)))
    rescale(own.x, centre, scale)
    total = 0.0
    for cause in range(len(own.event)):
        event, n_events = own.event[cause], 0
        for i in range(len(rows)):
            n_events += event[i]
        if n_events <= test.min_events:
            continue
        value = 0.0
        for first in (0, m):  # With the markers, then without.
            for j in range(first, p):  # A fit may blank columns, which another cause still needs.
                for i in range(len(rows)):
                    x[j, i] = own.x[j, i]
            fit = maximise(
                Rows(x[first:], own.enter, own.leave, event, own.n_times), np.bool_(True)
            )
            if test.wald:
                rank = factorise(fit.variance, m, fit.work.factor)
                value = solve(fit.work.factor, m, fit.beta, fit.work.step) if rank == m else np.inf
                break
            for j in range(first, p):
                if not fit.variance[j - first, j - first] / scale[j] ** 2 <= test.cov_max:
                    return np.inf
            value += -2.0 * fit.loglik if first else 2.0 * fit.loglik
        if np.isnan(value):
            return np.inf
        total += max(value, 0.0)
    return total
