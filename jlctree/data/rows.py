"""The columns that a model names, taken from the caller's frame, with each row's origin."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from jlctree.base.arguments import one_of
from jlctree.base.arrays import Bools, Floats, Ints
from jlctree.base.errors import DataError, MissingDataWarning, counted, first_few, warn
from jlctree.data.columns import as_value, is_categorical
from jlctree.data.frames import find_column
from jlctree.data.subjects import Subjects, read_subjects
from jlctree.formula.values import Factor, Value, is_missing, take


@dataclass(frozen=True, eq=False)
class Rows:
    """Columns under the formulas' spelling.

    ``positions`` are the rows' places in the caller's frame, whose index is ``source_index``.
    ``text`` names the factors that came as plain text, whose level order nobody chose.
    """

    columns: dict[str, Value]
    positions: Ints
    source_index: pd.Index
    subjects: Subjects | None
    text: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def index(self) -> pd.Index:
        """The caller's labels for these rows."""
        return self.source_index[self.positions]

    def take(self, rows: Ints | Bools) -> "Rows":
        """Some of the rows."""
        return replace(
            self,
            columns={name: take(value, rows) for name, value in self.columns.items()},
            positions=self.positions[rows],
            subjects=None if self.subjects is None else self.subjects.take(rows),
        )

    def who(self, rows: Ints | Bools) -> str:
        """Words for an error, such as ``subjects 3, 7``; row labels if there are no ids."""
        if self.subjects is None:
            noun, labels = "row", self.index[rows]
        else:
            noun, labels = "subject", self.subjects.labels[np.unique(self.subjects.codes[rows])]
        return f"{noun}{'' if len(labels) == 1 else 's'} {first_few(labels)}"


@dataclass(frozen=True)
class Omitted:
    """What was left out for missing values. ``subjects`` lost all their rows."""

    rows: int = 0
    subjects: int = 0
    events: int = 0


def read_rows(
    frame: pd.DataFrame,
    needs: Mapping[str, str],
    subject: str | None,
    *,
    factors: Collection[str] = (),
    argument: str = "data",
) -> Rows:
    """Take the columns in ``needs``, which maps each name to the argument that asks for it.

    ``factors`` are known to be factors, however much their text looks like numbers.
    """
    if len(frame) == 0:
        raise DataError(f"{argument} has no rows. Check the filter or the file that made it.")
    subjects = None
    if subject is not None:
        subjects = read_subjects(frame[find_column(frame, subject, "subject")], subject)
    rows = Rows({}, np.arange(len(frame)), frame.index, subjects)
    text = set()
    for name, asker in needs.items():
        column = frame[find_column(frame, name, asker)]
        value = rows.columns[name] = as_value(column, name, rows.who, name in factors)
        if isinstance(value, Factor) and not is_categorical(column):
            text.add(name)
    return replace(rows, text=frozenset(text))


def missing_in(rows: Rows, names: Iterable[str]) -> dict[str, Bools]:
    """For each of these columns that has missing values, where they are."""
    masks = {name: is_missing(rows.columns[name]) for name in names}
    return {name: mask for name, mask in masks.items() if mask.any()}


def complete_rows(
    rows: Rows, na_action: str, events: Bools, times: Sequence[str]
) -> tuple[Rows, Omitted]:
    """The rows with no missing value, and a count of what went.

    ``events`` marks the rows with an event, which the columns ``times`` date.
    """
    one_of("na_action", na_action, ("omit", "fail"))
    missing = missing_in(rows, rows.columns)
    if not missing:
        return rows, Omitted()
    lost = np.any(list(missing.values()), axis=0)
    by_column = ", ".join(f"{name!r} ({mask.sum():,})" for name, mask in missing.items())
    if na_action == "fail":
        raise DataError(
            f"Values are missing in {by_column}, for {rows.who(lost)}. "
            "Fill them in, or pass na_action='omit' to leave those rows out."
        )
    if lost.all():
        raise DataError(
            f"No rows are complete: values are missing in {by_column}. "
            "Fill them in, or take the emptiest columns out of the formulas."
        )
    kept = rows.take(~lost)
    omitted = Omitted(
        int(lost.sum()),
        _n_subjects(rows) - _n_subjects(kept),
        _lost_events(rows, lost, events, times),
    )
    warn(
        MissingDataWarning,
        f"Left out {counted(omitted.rows, 'row')} with missing values in {by_column}, and with "
        f"them {counted(omitted.subjects, 'subject')} and {counted(omitted.events, 'event')}. "
        f"This concerns {rows.who(lost)}.",
    )
    return kept, omitted


def _lost_events(rows: Rows, lost: Bools, events: Bools, times: Sequence[str]) -> int:
    """Visits may repeat their subject's event. It is lost once, and only with the last of them."""
    if rows.subjects is None:
        return int(events[lost].sum())
    dates = (rows.columns[name] for name in times)
    keys = [rows.subjects.codes, *(date for date in dates if isinstance(date, np.ndarray))]
    copies = pd.Series(lost[events]).groupby([key[events] for key in keys], dropna=False)
    return int(copies.all().sum())


def _n_subjects(rows: Rows) -> int:
    return len(rows if rows.subjects is None else rows.subjects)


def refuse_infinite(rows: Rows) -> None:
    """Infinite values are errors, not missing ones."""
    for name, value in rows.columns.items():
        if isinstance(value, np.ndarray) and np.isinf(value).any():
            raise DataError(
                f"Column {name!r} has infinite values, for {rows.who(np.isinf(value))}. "
                "Correct them, or make them missing (NaN)."
            )


def require_finite(rows: Rows, matrix: Floats, names: Sequence[str]) -> None:
    """Check what formulas have computed from complete rows, where log(0) may have crept in."""
    if np.isfinite(matrix).all():
        return
    for name, column in zip(names, matrix.reshape(len(rows), -1).T, strict=True):
        if not np.isfinite(column).all():
            fault = "infinite" if np.isinf(column).any() else "undefined"
            raise DataError(
                f"{name} is {fault} for {rows.who(~np.isfinite(column))}. "
                "Correct those values, drop those rows, or change the expression."
            )
