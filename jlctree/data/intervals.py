"""Checks that a subject's rows are successive intervals of one follow-up."""

import numpy as np

from jlctree.base.errors import DataError, RowsAfterEventWarning, counted, warn
from jlctree.data.response import FollowUp
from jlctree.data.rows import Rows
from jlctree.formula import Surv


def check_intervals(surv: Surv, rows: Rows, follow_up: FollowUp) -> None:
    """Refuse repeated and overlapping intervals, and warn of rows after an event. Gaps pass."""
    if rows.subjects is None or len(rows.subjects) == len(rows):
        return
    order = np.lexsort((follow_up.start, rows.subjects.codes))
    codes, ordered = rows.subjects.codes[order], follow_up.take(order)
    start, stop, later = ordered.start, ordered.stop, order[1:]
    same = codes[1:] == codes[:-1]
    overlaps = same & (start[1:] < stop[:-1])
    repeats = same & (start[1:] == start[:-1]) & (stop[1:] == stop[:-1])
    if repeats.any() and (repeats == same).all():
        raise DataError(
            f"The rows of {rows.who(later[repeats])} repeat one {surv.label}, as in a table of "
            "visits, so each event would count once for every visit. Make one row per interval "
            "with to_counting_process(), and use Surv(tstart, tstop, event)."
        )
    if overlaps.any():
        raise DataError(
            f"The intervals of {surv.label} overlap for {rows.who(later[overlaps])}, by the id "
            f"{rows.subjects.name!r}. Each must start at or after the end of the one before: drop "
            "duplicated rows, or build the intervals from visits with to_counting_process()."
        )
    after = same & (ordered.status[:-1] > 0)
    if after.any():
        warn(
            RowsAfterEventWarning,
            f"Rows follow the event in {surv.label} for "
            f"{counted(len(np.unique(codes[1:][after])), 'subject')} ({rows.who(later[after])}). "
            "They stay at risk, as for a recurrent event. If the event ends follow-up, drop those "
            "rows, and mark the event on a subject's last row alone.",
        )
