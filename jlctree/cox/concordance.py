"""Harrell's concordance over the risk sets."""

import numpy as np

from jlctree.base.arrays import Bools, Floats, Ints
from jlctree.base.jit import kernel
from jlctree.cox.risk_sets import RiskSets


def concordance(risk: RiskSets, event: Bools, predictor: Floats) -> float:
    """The share of pairs, an event and a survivor at its time, in which the event ranks higher.

    Equal predictors count a half. Two events at one time are not a pair.
    """
    ranks = np.unique(predictor, return_inverse=True)[1]
    rows = np.arange(len(event))
    leave = risk.leave.astype(np.int64)
    # Each row joins the survivors and leaves them, and each event then looks at them.
    moments = np.concatenate(
        [2 * risk.enter.astype(np.int64), 2 * (leave - event), 2 * leave[event] - 1]
    )
    changes = np.repeat([1, -1, 0], [len(rows), len(rows), event.sum()])
    order = moments.argsort(kind="stable")
    counts = np.zeros(ranks.max() + 2, dtype=np.int64)
    twice, pairs = _count_pairs(
        np.concatenate([ranks, ranks, ranks[event]])[order], changes[order], counts
    )
    return twice / (2 * pairs) if pairs else float("nan")


@kernel
def _count_pairs(ranks: Ints, changes: Ints, counts: Ints) -> tuple[int, int]:
    """``counts`` is a Fenwick tree of the survivors by rank."""
    twice_concordant = pairs = survivors = 0
    for i in range(len(ranks)):
        if changes[i]:
            survivors += changes[i]
            place = ranks[i] + 1
            while place < len(counts):
                counts[place] += changes[i]
                place += place & -place
        else:
            pairs += survivors
            for place in (ranks[i], ranks[i] + 1):  # Those below, then those below or equal.
                while place > 0:
                    twice_concordant += counts[place]
                    place -= place & -place
    return twice_concordant, pairs
