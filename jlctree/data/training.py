"""From formulas and a frame to checked, complete rows: the start of every fit."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jlctree.base.arrays import Floats
from jlctree.base.errors import DataError, FormulaError
from jlctree.data.frames import has_column
from jlctree.data.response import FollowUp, Response, as_numbers, learn_response, read_status
from jlctree.data.rows import (
    Omitted,
    Rows,
    complete_rows,
    read_rows,
    refuse_infinite,
    require_finite,
)
from jlctree.formula import (
    Design,
    Expression,
    Formula,
    Surv,
    Variable,
    learn_design,
    learn_variable,
)


@dataclass(frozen=True, eq=False)
class Training:
    """The rows that are complete in every variable named, with their follow-up."""

    rows: Rows
    omitted: Omitted
    response: Response
    follow_up: FollowUp


def surv_of(survival: Formula) -> Surv:
    """The response of a survival formula."""
    if not isinstance(survival.response, Surv):
        raise FormulaError(
            f"{survival.argument} needs Surv(time, event) or Surv(start, stop, event) on the left "
            f"of the ~, but it is {survival.text!r}."
        )
    return survival.response


def marker_of(fixed: Formula) -> Expression:
    """The response of a marker formula."""
    if not isinstance(fixed.response, Expression):
        raise FormulaError(
            f"{fixed.argument} needs the marker on the left of the ~, as in 'y ~ time', but it is "
            f"{fixed.text!r}."
        )
    return fixed.response


def one_sided(formula: Formula) -> Formula:
    """The formula, if it has nothing on its left."""
    if formula.response is not None:
        raise FormulaError(
            f"{formula.argument} must have nothing on the left of the ~, but it is "
            f"{formula.text!r}. Start it with the ~."
        )
    return formula


def other_columns(
    frame: pd.DataFrame, formulas: Iterable[Formula], subject: str | None
) -> list[str]:
    """What a ``.`` stands for: all columns but the responses' and the subject."""
    named = [name for each in formulas if each.response for name in each.response.columns]
    present = set(map(str, frame.columns))
    taken = {*named, str(subject)}
    folded = {name.casefold() for name in taken - present}
    others = (str(label) for label in frame.columns)
    return [name for name in others if name not in taken and name.casefold() not in folded]


def read_training(
    frame: pd.DataFrame,
    survival: Formula,
    others: Sequence[Formula],
    subject: str | None,
    na_action: str,
    extra: dict[str, str] | None = None,
) -> Training:
    """Read what the formulas name, and the ``extra`` columns (by the argument naming each)."""
    surv = surv_of(survival)
    needs = dict(extra or {})
    factors: set[str] = set()
    for formula in (survival, *others):
        expressions = list(formula.variables)
        if isinstance(formula.response, Surv):
            expressions += formula.response.expressions
        elif formula.response is not None:
            expressions.append(formula.response)
        for each in expressions:
            optional = (name for name in each.optional_columns if name in frame.columns)
            for name in (*each.columns, *optional):
                needs.setdefault(name, formula.argument)
            factors.update(each.factor_columns)
    rows = read_rows(frame, needs, subject, factors=factors)
    status, causes = read_status(surv, rows)
    kept, omitted = complete_rows(rows, na_action, status > 0, surv.stop.columns)
    refuse_infinite(kept)
    response, follow_up = learn_response(surv, kept, status[kept.positions], causes)
    return Training(kept, omitted, response, follow_up)


def learn_marker(fixed: Formula, rows: Rows) -> tuple[Variable, Floats]:
    """The marker's encoding and its values, which must be numbers that vary."""
    expression = marker_of(fixed)
    if expression.is_column:
        as_numbers(rows.columns[expression.name], expression.name, "the marker", rows)
    variable, value = learn_variable(expression, rows.columns, fixed.argument)
    marker = as_numbers(value, variable.name, "the marker", rows)
    require_finite(rows, marker, [variable.name])
    if marker.min() == marker.max():
        raise DataError(
            f"The marker {variable.name!r} is constant: it is {marker[0]:g} in every row, for "
            f"{rows.who(np.arange(len(rows)))}. Name a marker that varies on the left of fixed."
        )
    return variable, marker


def learn_matrix(formula: Formula, rows: Rows, *, cox: bool = False) -> tuple[Design, Floats]:
    """A formula's design and its finite matrix; with ``cox``, less the intercept."""
    design, matrix = learn_design(formula, rows.columns, len(rows), drop_intercept=cox)
    require_finite(rows, matrix, design.names)
    return design, matrix


def new_matrix(design: Design, rows: Rows) -> Floats:
    """A fitted design on new rows. Missing values give NaN, and infinite results are refused."""
    matrix = design.matrix(rows.columns, len(rows))
    if np.isinf(matrix).any():
        require_finite(rows, np.where(np.isnan(matrix), 0.0, matrix), design.names)
    return matrix


def new_marker(marker: Variable, rows: Rows) -> Floats:
    """A fitted marker on new rows, with NaN where it is missing."""
    values = as_numbers(marker.evaluate(rows.columns), marker.name, "the marker", rows)
    require_finite(rows, np.where(np.isnan(values), 0.0, values), [marker.name])
    return values


def read_new(
    frame: pd.DataFrame,
    variables: Iterable[Variable],
    subject: str | None,
    argument: str = "newdata",
    optional: Collection[Variable] = (),
) -> Rows:
    """Read what fitted variables need from new data. ``optional`` ones are read where present."""
    present = [v for v in optional if all(has_column(frame, name) for name in v.columns)]
    inputs = [(each, v.argument) for v in (*variables, *present) for each in v.inputs]
    needs = {each.name: f"{asker} (in {argument})" for each, asker in inputs}
    factors = {each.name for each, _ in inputs if each.kind == "factor"}
    return read_rows(frame, needs, subject, factors=factors, argument=argument)
