"""Moving between the levels of factors."""

from collections.abc import Sequence

import numpy as np

from jlctree.base.arrays import Floats
from jlctree.base.errors import DataError
from jlctree.formula.labels import number_label
from jlctree.formula.limits import MAX_LEVELS
from jlctree.formula.values import Factor, Logical, Value

LOGICAL_LEVELS = ("FALSE", "TRUE")


def used_levels(factor: Factor) -> tuple[str, ...]:
    """The levels that some row has, in level order."""
    used = np.zeros(len(factor.levels) + 1, dtype=bool)
    used[factor.codes] = True
    return tuple(factor.levels[position] for position in np.flatnonzero(used[:-1]).tolist())


def by_level(factor: Factor, values: Sequence[float]) -> Floats:
    """Each row's entry in a list that has one per level."""
    # The code of a missing row, -1, picks the appended entry.
    return np.array([*values, np.nan], dtype=float)[factor.codes]


def renamed(factor: Factor, labels: Sequence[str]) -> Factor:
    """The factor with one new label per level. Levels that get the same label merge."""
    return recoded(
        Factor(factor.codes, tuple(labels), factor.ordered), tuple(dict.fromkeys(labels))
    )


def recoded(factor: Factor, levels: tuple[str, ...], ordered: bool | None = None) -> Factor:
    """The same labels, coded by ``levels``. A label that is not among them becomes missing."""
    ordered = factor.ordered if ordered is None else ordered
    if levels == factor.levels:
        return Factor(factor.codes, levels, ordered)
    position = {level: code for code, level in enumerate(levels)}
    codes = np.array([*(position.get(level, -1) for level in factor.levels), -1], dtype=np.intp)
    return Factor(codes[factor.codes], levels, ordered)


def unseen_levels(factor: Factor, known: tuple[str, ...]) -> tuple[str, ...]:
    """The levels that some row has, and that are not among the known ones."""
    others = set(factor.levels).difference(known)
    return tuple(level for level in used_levels(factor) if level in others) if others else ()


def as_factor(value: Value, limited: str = "") -> Factor:
    """Any column as a factor. With ``limited``, its description, the levels are bounded."""
    if isinstance(value, Factor):
        return value
    if isinstance(value, Logical):
        codes = np.where(np.isnan(value.values), -1, value.values).astype(np.intp)
        return Factor(codes, LOGICAL_LEVELS)
    distinct = np.unique(value)
    distinct = distinct[~np.isnan(distinct)]
    if limited:
        check_level_count(len(distinct), limited)
    codes = np.where(np.isnan(value), -1, np.searchsorted(distinct, value))
    labels = tuple(map(number_label, distinct.tolist()))
    return renamed(Factor(codes, labels), labels)


def check_level_count(count: int, described: str) -> None:
    """Refuse what is surely an identifier or a measurement rather than a factor."""
    if count > MAX_LEVELS:
        raise DataError(
            f"{described} has {count:,} levels, and the limit is {MAX_LEVELS}. If it is an "
            "identifier, leave it out; if it is a measurement, use it as a number; "
            "otherwise merge its rare levels."
        )
