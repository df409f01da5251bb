"""R's arithmetic, comparisons and three-valued logic, on operands named left and right."""

import numpy as np

from jlctree.base.arrays import Bools, Floats
from jlctree.base.errors import first_few
from jlctree.formula.labels import label_number
from jlctree.formula.levels import as_factor, by_level, recoded, unseen_levels
from jlctree.formula.limits import MAX_CONSTANTS
from jlctree.formula.operands import Arguments, Constant, Operand
from jlctree.formula.values import Factor, Logical, Value, is_missing

SIDES = ("left", "right")

_ARITHMETIC: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "%%": np.mod,
    "%/%": np.floor_divide,
}
_COMPARISONS: dict[str, np.ufunc] = {
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


def unary(operator: str, args: Arguments) -> Operand:
    """A sign or a negation of the operand named x."""
    x = args.numbers("x")
    if operator == "!":
        return args.shaped(_logical(x == 0, np.isnan(x)), "x")
    return args.shaped(-x if operator == "-" else x, "x")


def binary(operator: str, args: Arguments) -> Operand:
    """One operator between two operands."""
    if operator == ":":
        return _range(args)
    if operator == "%in%":
        return args.shaped(_membership(args), "left")
    args.row_by_row(*SIDES)
    result: Value
    if operator in _COMPARISONS:
        left, right = _comparable(args, by_order=operator not in ("==", "!="))
        result = _logical(_COMPARISONS[operator](left, right), np.isnan(left) | np.isnan(right))
    elif operator in _ARITHMETIC:
        result = _ARITHMETIC[operator](args.numbers("left"), args.numbers("right"))
    else:
        result = _connective(operator, args.numbers("left"), args.numbers("right"))
    return args.shaped(result, *SIDES)


def ranks(args: Arguments, name: str, levels: tuple[str, ...]) -> Floats:
    """Each row's position among the levels, from 1. A label that has none is an error."""
    factor = as_factor(args.value(name))
    if unseen := unseen_levels(factor, levels):
        raise args.unsuited(
            f"{args.shown(name)} has the level {first_few(map(repr, unseen))}, which has no place "
            f"in the order of the fit ({first_few(levels, 10)}). Use one of those."
        )
    return by_level(recoded(factor, levels), range(1, len(levels) + 1))


def _logical(truth: Bools, missing: Bools) -> Logical:
    return Logical(np.where(missing, np.nan, truth))


def _connective(operator: str, left: Floats, right: Floats) -> Logical:
    # One false operand settles &, and one true operand settles |, whatever the other may be.
    if operator == "&":
        settled = (left == 0) | (right == 0)
    else:
        settled = (np.abs(left) > 0) | (np.abs(right) > 0)
    unknown = ~settled & (np.isnan(left) | np.isnan(right))
    return _logical(settled == (operator == "|"), unknown)


def _comparable(args: Arguments, by_order: bool) -> tuple[Floats, Floats]:
    """Numbers that compare as the two operands do."""
    values = {side: args.value(side) for side in SIDES}
    factors = [value for value in values.values() if isinstance(value, Factor)]
    if not factors:
        return args.numbers("left"), args.numbers("right")
    if by_order:
        ordered = [factor for factor in factors if factor.ordered]
        if not ordered:
            raise args.unsuited(
                "text and unordered categories cannot be compared by size. Use == or %in%, "
                "or give the order with ordered(x, levels = c(...))."
            )
        levels = tuple(args.remember(lambda: ordered[0].levels))
        return ranks(args, "left", levels), ranks(args, "right", levels)
    left, right = values.values()
    if isinstance(left, np.ndarray):
        return left, _spelt(factors[0])
    if isinstance(right, np.ndarray):
        return _spelt(factors[0]), right
    left, right = as_factor(left), as_factor(right)
    key = {label: position for position, label in enumerate(left.levels + right.levels)}
    return (
        by_level(left, [key[label] for label in left.levels]),
        by_level(right, [key[label] for label in right.levels]),
    )


def _spelt(factor: Factor) -> Floats:
    """The numbers that the labels spell. A label that spells none gets one that nothing equals."""
    numbers = np.array([label_number(level) for level in factor.levels])
    return by_level(factor, np.where(np.isnan(numbers), np.finfo(float).min, numbers).tolist())


def _membership(args: Arguments) -> Logical:
    options = args.constant("right")
    left, right = _comparable(args, by_order=False)
    # R answers FALSE for a missing value, which would pass for knowledge in a prediction.
    unknown = np.isnan(left) & ~is_missing(options).any()
    return _logical(np.isin(left, right) | np.isnan(left), unknown)


def _range(args: Arguments) -> Constant:
    if not all(map(args.is_constant, SIDES)):
        raise args.misuse("inside a function, a:b is a range of numbers. For a product, write a*b.")
    first, last = args.scalar("left"), args.scalar("right")
    if abs(last - first) >= MAX_CONSTANTS:
        raise args.misuse(f"a range holds at most {MAX_CONSTANTS:,} values. Compare with < and >.")
    steps = np.arange(int(abs(last - first) + 1e-10) + 1)
    return Constant(first + np.copysign(steps, last - first))
