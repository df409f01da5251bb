"""Functions whose result is not per row: vectors, and summaries of the training data."""

import functools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from jlctree.base.arrays import Floats
from jlctree.formula.functions.signature import Function, listed
from jlctree.formula.labels import sort_levels
from jlctree.formula.levels import as_factor, recoded
from jlctree.formula.limits import MAX_CONSTANTS
from jlctree.formula.operands import Arguments, Constant, Text, length
from jlctree.formula.values import Factor, Logical


def _variance(x: Floats) -> float:
    return float(np.var(x, ddof=1)) if len(x) > 1 else np.nan


_SUMMARIES: dict[str, Callable[[Floats], ArrayLike]] = {
    "mean": np.mean,
    "median": np.median,
    "var": _variance,
    "sd": lambda x: np.sqrt(_variance(x)),
    "min": np.min,
    "max": np.max,
    "range": lambda x: [x.min(), x.max()],
    "IQR": lambda x: np.diff(np.quantile(x, [0.25, 0.75])),
}


def _combine(args: Arguments) -> Constant:
    names = listed(args)
    values = [args.constant(name) for name in names]
    if sum(map(length, values)) > MAX_CONSTANTS:
        raise args.misuse(f"it may hold at most {MAX_CONSTANTS:,} values.")
    if any(isinstance(value, Factor) for value in values):
        factors = [as_factor(value) for value in values]
        levels = sort_levels(level for factor in factors for level in factor.levels)
        return Constant(Text(np.concatenate([recoded(f, levels).codes for f in factors]), levels))
    numbers = np.concatenate([args.numbers(name) for name in names])
    return Constant(Logical(numbers) if all(isinstance(v, Logical) for v in values) else numbers)


def _sequence(args: Arguments) -> Constant:
    first, last = args.scalar("from"), args.scalar("to")
    if "length.out" in args:
        if "by" in args:
            raise args.misuse("give either by or length.out.")
        return Constant(np.linspace(first, last, args.whole("length.out", 1, 1, MAX_CONSTANTS)))
    step = args.scalar("by") if "by" in args else 1.0 if last >= first else -1.0
    if step == 0 or not 0 <= (last - first) / step < MAX_CONSTANTS:
        raise args.misuse(f"by must lead from the start to the end in {MAX_CONSTANTS:,} steps.")
    # The allowance lets seq(0, 0.3, 0.1) reach its end, which rounding leaves just short.
    values = first + step * np.arange(int((last - first) / step + 1e-10) + 1)
    return Constant(np.clip(values, min(first, last), max(first, last)))


def _summary(compute: Callable[[Floats], ArrayLike], args: Arguments) -> Constant:
    def learn() -> Floats:
        x = args.finite("x")
        if not args.flag("na.rm") and len(x) < len(args.numbers("x")):
            raise args.unsuited(
                f"{args.shown('x')} is undefined on some rows. Correct them, or add na.rm = TRUE."
            )
        return np.array(compute(x), dtype=float, ndmin=1)

    return Constant(np.asarray(args.remember(learn), dtype=float))


def quantiles(x: Floats, probabilities: Floats) -> Floats:
    """R's default quantiles: linear between the order statistics, and exact among ties."""
    ordered = np.sort(x)
    position = 1 + (len(x) - 1) * probabilities
    low, high = (
        ordered[np.floor(position).astype(int) - 1],
        ordered[np.ceil(position).astype(int) - 1],
    )
    weight = position - np.floor(position)
    return np.where(low == high, low, (1 - weight) * low + weight * high)


def _quantile(args: Arguments) -> Constant:
    probabilities = args.constants("probs") if "probs" in args else np.linspace(0, 1, 5)
    if ((probabilities < 0) | (probabilities > 1)).any():
        raise args.misuse("probs must lie from 0 to 1.")
    return _summary(lambda x: quantiles(x, probabilities), args)


FUNCTIONS = {
    **{
        name: Function("x * na.rm!", functools.partial(_summary, f))
        for name, f in _SUMMARIES.items()
    },
    "quantile": Function("x probs? na.rm!", _quantile),
    "c": Function("...", _combine),
    "seq": Function("from to by? length.out?", _sequence),
}
