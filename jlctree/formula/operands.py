"""What the parts of an expression evaluate to, and how a function receives them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from jlctree.base.arrays import Floats
from jlctree.base.errors import DataError, FormulaError, first_few
from jlctree.formula.syntax import Name, Node, deparse
from jlctree.formula.values import Factor, Logical, Value


@dataclass(frozen=True, eq=False)
class Text(Factor):
    """R's character vector. It differs from a factor in that as.numeric() reads its labels."""


@dataclass(frozen=True, eq=False)
class Constant:
    """Values that do not belong to rows, such as ``2``, ``c(1, 2)`` or ``mean(x)``."""

    value: Value


# A basis is a two-dimensional array of floats.
Operand: TypeAlias = Value | Constant
# What the training data settled, by the text of the expression that needs it.
State: TypeAlias = dict[str, Any]


def length(value: Value) -> int:
    """The number of values."""
    if isinstance(value, Factor):
        return len(value.codes)
    return len(value.values if isinstance(value, Logical) else value)


@dataclass
class Arguments:
    """The evaluated arguments of one call or operator, and the means to check them."""

    node: Node
    argument: str
    nodes: dict[str, Node]
    operands: dict[str, Operand]
    state: State
    learning: bool

    def __contains__(self, name: str) -> bool:
        return name in self.operands

    def misuse(self, problem: str) -> FormulaError:
        """An error in how the expression is written."""
        return FormulaError(f"{deparse(self.node)} in {self.argument}: {problem}")

    def unsuited(self, problem: str) -> DataError:
        """An error in the data that the expression is given."""
        return DataError(f"{deparse(self.node)} in {self.argument}: {problem}")

    def shown(self, name: str) -> str:
        """An argument as the user wrote it."""
        node = self.nodes[name]
        return repr(node.name) if isinstance(node, Name) else deparse(node)

    def remember(self, learn: Callable[[], Any]) -> Any:
        """What ``learn`` returned on the training data. On new data it is not called."""
        key = deparse(self.node, exact=True)
        if key not in self.state:
            if not self.learning:
                raise self.misuse("the model does not hold what was learnt for it. Fit it again.")
            self.state[key] = learn()
        return self.state[key]

    def value(self, name: str) -> Value:
        """One column, or constants."""
        operand = self.operands[name]
        if isinstance(operand, np.ndarray) and operand.ndim == 2:
            raise self.misuse(f"{self.shown(name)} has several columns. Make it a term of its own.")
        return operand.value if isinstance(operand, Constant) else operand

    def numbers(self, name: str) -> Floats:
        """An argument as numbers; true and false count as 1 and 0."""
        value = self.value(name)
        if isinstance(value, Factor):
            error = self.misuse if self.is_constant(name) else self.unsuited
            raise error(
                f"{self.shown(name)} must be numeric, but holds text or categories "
                f"({first_few(value.levels)}). Convert it to numbers."
            )
        return value.values if isinstance(value, Logical) else value

    def is_constant(self, name: str) -> bool:
        """Whether an argument is the same for all rows."""
        return isinstance(self.operands.get(name), Constant)

    def constant(self, name: str) -> Value:
        """An argument that must not be a column."""
        value = self.value(name)
        if not self.is_constant(name):
            raise self.misuse(
                f"{self.shown(name)} is a column where a constant is needed. Write out the value."
            )
        return value

    def constants(self, name: str) -> Floats:
        """Constant numbers, none of them missing."""
        self.constant(name)
        values = self.numbers(name)
        if np.isnan(values).any():
            raise self.misuse(f"{self.shown(name)} must not be missing.")
        return values

    def scalar(self, name: str) -> float:
        """One finite number."""
        values = self.constants(name)
        if len(values) != 1 or not np.isfinite(values[0]):
            raise self.misuse(f"{self.shown(name)} must be one finite number.")
        return float(values[0])

    def whole(self, name: str, default: int, least: int, most: int) -> int:
        """One whole number within bounds."""
        if name not in self:
            return default
        value = self.scalar(name)
        if not value.is_integer() or not least <= value <= most:
            raise self.misuse(f"{name} must be a whole number from {least} to {most}.")
        return int(value)

    def flag(self, name: str, default: bool = False) -> bool:
        """TRUE or FALSE."""
        if name not in self:
            return default
        value = self.constant(name)
        if isinstance(value, Factor) or self.scalar(name) not in (0, 1):
            raise self.misuse(f"{name} must be TRUE or FALSE.")
        return bool(self.scalar(name))

    def row_by_row(self, *names: str) -> None:
        """Refuse to recycle a short vector down the rows, which R does in silence."""
        sizes = {name: length(self.value(name)) for name in names}
        if all(map(self.is_constant, names)):
            if len(set(sizes.values()) - {1}) > 1:
                raise self.misuse("the vectors differ in length. Give them the same length.")
            return
        for name in names:
            if self.is_constant(name) and sizes[name] != 1:
                raise self.misuse(
                    f"{self.shown(name)} has {sizes[name]} values where one is needed. "
                    "To match any of several values, use %in%."
                )

    def shaped(self, result: Value, *names: str) -> Operand:
        """The result of a calculation on these arguments: a constant if they all are."""
        return Constant(result) if all(map(self.is_constant, names)) else result

    def finite(self, name: str) -> Floats:
        """Training values that knots or centres may be learnt from: the missing are left out."""
        values = self.numbers(name)
        known = np.isfinite(values)
        if known.all() and len(values):
            return values
        if np.isinf(values).any() or not known.any():
            raise self.unsuited(
                f"{self.shown(name)} is infinite or undefined on {np.sum(~known):,} of "
                f"{len(values):,} rows. Correct those rows, or change the transformation."
            )
        return values[known]
