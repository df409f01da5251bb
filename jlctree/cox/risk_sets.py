"""Who is at risk when, as positions among the distinct event times.

Row i is at risk at the k-th event time if ``enter[i] <= k < leave[i]``, and its own event, if it
has one, is at ``leave[i] - 1``. Strata are laid end to end, so the kernels never hear of them.
"""

from typing import NamedTuple

import numpy as np

from jlctree.base.arrays import Bools, Floats, Ints


class RiskSets(NamedTuple):
    """The rows' spans over the event ``times``, and where each stratum's times begin."""

    enter: Ints
    leave: Ints
    times: Floats
    offsets: Ints


def risk_sets(start: Floats, stop: Floats, event: Bools, strata: Ints | None = None) -> RiskSets:
    """Index rows that are at risk on (start, stop]. ``strata`` are codes from 0."""
    enter, leave = np.empty((2, len(stop)), dtype=np.uint32)
    groups: list[slice | Bools] = [slice(None)]
    if strata is not None:
        groups = [strata == code for code in range(strata.max() + 1)]
    times, offsets = [], [0]
    for rows in groups:
        own = np.unique(stop[rows][event[rows]])
        enter[rows] = offsets[-1] + np.searchsorted(own, start[rows], side="right")
        leave[rows] = offsets[-1] + np.searchsorted(own, stop[rows], side="right")
        times.append(own)
        offsets.append(offsets[-1] + len(own))
    return RiskSets(enter, leave, np.concatenate(times), np.array(offsets))
