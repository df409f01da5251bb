"""The compiled scan over a run of cuts on one variable."""

import numpy as np

from jlctree.base.arrays import Bools, Floats, Ints
from jlctree.base.jit import kernel
from jlctree.cox.likelihood import workspace
from jlctree.cox.newton import rescale
from jlctree.tree.screen import lower_bound
from jlctree.tree.statistic import Sample, Test, statistic, subset

# Every cut this near the best is fitted, so that the rule for ties sees all that it could choose.
MARGIN = 1e-6


@kernel
def scan_cuts(
    sample: Sample,
    order: Ints,
    sizes: Ints,
    test: Test,
    screen: bool,
    to_beat: Floats,
    cancelled: Bools,
    out: Floats,
) -> None:
    """Fill ``out`` with TS below and above each cut, the c-th of which has ``order[:sizes[c]]``.

    With ``screen``, a cut is left alone once its total is known to exceed ``to_beat[0]``, the
    least total so far. Threads share that number without a lock: a lost update only costs time,
    since any value in it is the total of some cut.
    """
    n, n_cuts = len(order), len(sizes)
    bounds = np.empty((2, n_cuts))
    bounds.fill(0.0)
    if screen and n_cuts > 2:
        ordered = subset(sample, order)
        p = len(ordered.x)
        rescale(ordered.x, np.empty(p), np.empty(p))
        work = workspace(p, n, n, ordered.n_times)
        n_models = 2 * len(ordered.event)
        betas = np.empty((2 * n_models + 1, p + 1))
        betas.fill(0.0)
        for c in range(n_cuts):
            # The larger side mostly has the larger TS, and often rules the cut out alone.
            side = np.int64(2 * sizes[c] < n)
            for _ in range(2):
                if cancelled[0] or bounds[0, c] + bounds[1, c] > to_beat[0] + MARGIN:
                    break
                lo, hi = (sizes[c], n) if side else (np.int64(0), sizes[c])
                bounds[side, c] = lower_bound(ordered, lo, hi, test, betas[side * n_models :], work)
                side = 1 - side

    rank, members = np.empty(n, np.int64), np.empty(n + 1, np.int64)
    for i in range(n):
        rank[order[i]] = i
    for _ in range(n_cuts):  # The most promising cut first, so that it rules out the rest.
        c, least = 0, np.inf
        for other in range(n_cuts):
            if bounds[0, other] + bounds[1, other] < least:
                c, least = other, bounds[0, other] + bounds[1, other]
        side = np.int64(2 * sizes[c] > n)  # The smaller side is cheaper, and may be infinite.
        for _ in range(2):
            if cancelled[0] or (screen and bounds[0, c] + bounds[1, c] > to_beat[0] + MARGIN):
                break
            count = 0
            for i in range(n):
                members[count] = i
                count += (rank[i] >= sizes[c]) == side
            bounds[side, c] = out[c, side] = statistic(sample, members[:count], test)
            side = 1 - side
        if out[c, 0] + out[c, 1] < to_beat[0]:
            to_beat[0] = out[c, 0] + out[c, 1]
        bounds[0, c] = np.inf
        if screen and least > to_beat[0] + MARGIN:
            break
