"""The kinds of column that a formula can see: R's numeric, logical and factor."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from jlctree.base.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Logical:
    """True and false as 1.0 and 0.0, with NaN for missing."""

    values: Floats


@dataclass(frozen=True, eq=False)
class Factor:
    """Positions in ``levels``, with -1 for missing. Some levels may be unused."""

    codes: Ints
    levels: tuple[str, ...]
    ordered: bool = False


Value: TypeAlias = Floats | Logical | Factor
Columns: TypeAlias = Mapping[str, Value]


def is_missing(value: Value) -> Bools:
    """Which rows have no value."""
    if isinstance(value, Factor):
        return value.codes < 0
    return np.isnan(value.values if isinstance(value, Logical) else value)


def take(value: Value, rows: Ints | Bools) -> Value:
    """The value on some of its rows."""
    if isinstance(value, Factor):
        return Factor(value.codes[rows], value.levels, value.ordered)
    return Logical(value.values[rows]) if isinstance(value, Logical) else value[rows]
