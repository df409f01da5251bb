"""cut(): numbers to intervals, with R's labels."""

import numpy as np

from jlctree.base.arrays import Floats
from jlctree.base.errors import first_few
from jlctree.formula.functions.factors import listed_labels
from jlctree.formula.functions.signature import Function
from jlctree.formula.labels import number_text
from jlctree.formula.levels import (
    check_level_count,
    renamed,
)
from jlctree.formula.limits import MAX_LEVELS
from jlctree.formula.operands import Arguments, Operand
from jlctree.formula.syntax import deparse
from jlctree.formula.values import Factor, Logical


def _cut(args: Arguments) -> Operand:
    x, given = args.numbers("x"), args.constants("breaks")
    right, closed = args.flag("right", True), args.flag("include.lowest")
    if len(given) == 1:
        count = args.whole("breaks", 2, 2, MAX_LEVELS)
        breaks = np.asarray(args.remember(lambda: _even_breaks(args.finite("x"), count)))
    else:
        breaks = np.sort(given)
        check_level_count(len(breaks) - 1, f"{deparse(args.node)} in {args.argument}")
    if (breaks[1:] == breaks[:-1]).any():
        shown = first_few(map(number_text, breaks[1:][breaks[1:] == breaks[:-1]]))
        raise args.unsuited(f"the break {shown} is repeated. Give fewer, distinct breaks.")

    codes = np.searchsorted(breaks, x, side="left" if right else "right") - 1
    last = len(breaks) - 2
    if closed:
        codes[x == breaks[0 if right else -1]] = 0 if right else last
    codes[codes > last] = -1
    if "labels" not in args:
        labels = _intervals(breaks, right, closed, args.whole("dig.lab", 3, 1, 17))
    elif isinstance(args.constant("labels"), Logical) and not args.flag("labels"):
        return args.shaped(np.where(codes < 0, np.nan, codes + 1.0), "x")
    elif len(labels := listed_labels(args, "labels")) != last + 1:
        raise args.misuse(f"it has {last + 1} intervals, so give {last + 1} labels.")
    return args.shaped(renamed(Factor(codes, labels, args.flag("ordered_result")), labels), "x")


def _even_breaks(x: Floats, count: int) -> Floats:
    """Equal intervals over the range, the outer two widened by a thousandth of it."""
    low, high = x.min(), x.max()
    margin = (high - low or abs(low) or 1.0) / 1000
    if low == high:
        return np.linspace(low - margin, high + margin, count + 1)
    return np.r_[low - margin, np.linspace(low, high, count + 1)[1:-1], high + margin]


def _intervals(breaks: Floats, right: bool, closed: bool, digits: int) -> tuple[str, ...]:
    """Labels such as ``(0,2.5]``, with as many digits as it takes to tell the breaks apart."""
    for shown in range(digits, 18):
        ends = [f"{end + 0.0:.{shown}g}".replace("inf", "Inf") for end in breaks]
        if len(set(ends)) == len(ends):
            break
    if ends[0] == "-Inf" and ends[-1] == "Inf":
        ends[-1] = " Inf"  # R pads the two to one width.
    opening, closing = "(]" if right else "[)"
    labels = [f"{opening}{ends[i]},{ends[i + 1]}{closing}" for i in range(len(ends) - 1)]
    if closed:
        end = 0 if right else -1
        labels[end] = f"[{labels[end][1:-1]}]"
    return tuple(labels)


FUNCTIONS = {
    "cut": Function("x breaks labels! include.lowest! right! dig.lab? ordered_result!", _cut),
}
