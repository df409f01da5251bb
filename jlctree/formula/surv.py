"""The response of a survival formula."""

from dataclasses import dataclass

from jlctree.base.errors import FormulaError
from jlctree.formula.expression import Expression, distinct, expression
from jlctree.formula.functions.signature import bind
from jlctree.formula.syntax import Call, String, deparse

_TYPES = ("right", "counting", "mstate")


@dataclass(frozen=True)
class Surv:
    """``Surv(time)``, ``Surv(time, event)`` or ``Surv(start, stop, event)``.

    ``type`` is "mstate" if that was asked for, else "counting" with a start and "right" without.
    """

    start: Expression | None
    stop: Expression
    event: Expression | None
    type: str
    label: str

    @property
    def expressions(self) -> tuple[Expression, ...]:
        """Those of start, stop and event that were given."""
        return tuple(each for each in (self.start, self.stop, self.event) if each is not None)

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that it needs."""
        return distinct(name for each in self.expressions for name in each.columns)

    @property
    def factor_columns(self) -> tuple[str, ...]:
        """The columns that it declares to be categories, as ``factor(x)`` does."""
        return distinct(name for each in self.expressions for name in each.factor_columns)

    @property
    def optional_columns(self) -> tuple[str, ...]:
        """Names that are columns only if the data have them: see :class:`Expression`."""
        names = (name for each in self.expressions for name in each.optional_columns)
        return distinct(name for name in names if name not in self.columns)


def read_surv(call: Call, argument: str) -> Surv:
    """Match the arguments as R does: of two, the second is the event."""
    bound, label = bind(call, "time time2? event? type?", argument), deparse(call)
    given = [
        expression(bound[name], argument) for name in ("time", "time2", "event") if name in bound
    ]
    natural = "counting" if len(given) == 3 else "right"

    asked = bound.get("type", String(natural))
    kinds = [kind for kind in _TYPES if isinstance(asked, String) and kind.startswith(asked.text)]
    if len(kinds) != 1:
        raise FormulaError(
            f"{label} in {argument}: type = {deparse(asked)} is not supported. Times may be "
            "censored on the right, Surv(time, event), and also truncated on the left, "
            "Surv(start, stop, event)."
        )
    kind = kinds[0]
    if kind != natural and (kind != "mstate" or len(given) == 1):
        raise FormulaError(
            f'{label} in {argument} has the wrong number of arguments for type = "{kind}". '
            "Write Surv(time, event) or Surv(start, stop, event)."
        )
    if len(given) == 3:
        return Surv(given[0], given[1], given[2], kind, label)
    return Surv(None, given[0], given[1] if len(given) == 2 else None, kind, label)
