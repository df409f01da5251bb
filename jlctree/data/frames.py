"""Taking in the caller's table, and finding columns in it."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from jlctree.base.errors import DataError, NameCaseWarning, first_few, suggestion, warn


def as_frame(data: Any, argument: str = "data") -> pd.DataFrame:
    """The table as a pandas frame. It may be the caller's own object: never change it."""
    if isinstance(data, pd.DataFrame):
        return data
    if type(data).__module__.partition(".")[0] == "polars" and hasattr(data, "lazy"):
        table = data.lazy().collect()
        return pd.DataFrame({column.name: _from_polars(column) for column in table})
    remedy = " To read a file, call read_table(path)." if isinstance(data, str) else ""
    raise DataError(
        f"{argument} must be a pandas or polars DataFrame, not {type(data).__name__}.{remedy}"
    )


def snapshot(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy that the caller's later changes will not reach. pandas 3 copies only on writing."""
    return frame.copy(deep=pd.__version__.startswith("2."))


def _from_polars(column: Any) -> Any:
    """polars' own to_pandas needs pyarrow, which we do not ask users to install."""
    kind = str(column.dtype.base_type())
    if kind == "Enum":
        return pd.Categorical(column.to_list(), categories=column.dtype.categories.to_list())
    if kind == "Categorical":  # Since polars 1.32 these have no order but the alphabet's.
        return pd.Categorical(column.to_list())
    if column.dtype.is_integer() and column.null_count():
        return pd.array(column.to_list(), dtype="Int64")
    return column.to_numpy()


def has_column(frame: pd.DataFrame, name: str) -> bool:
    """Whether the frame has this name in any letter case, be it in the index."""
    labels = (*frame.columns.tolist(), *filter(None, frame.index.names))
    return any(str(label).casefold() == name.casefold() for label in labels)


def find_column(frame: pd.DataFrame, name: str, argument: str) -> Hashable:
    """The label of the one column that ``name`` means, which ``argument`` asked for."""
    if not isinstance(name, Hashable) or name is None:
        raise DataError(f"{argument} must be the name of a column, not {type(name).__name__}.")
    if (
        isinstance(name, str)
        and frame.columns.nlevels == 1
        and frame.columns.is_unique
        and name in frame
    ):
        return name
    labels = frame.columns.tolist()
    exact = [label for label in labels if str(label) == str(name)]
    if len(exact) == 1:
        return exact[0]
    if exact:
        raise DataError(f"The data have {len(exact)} columns named {name!r}. Rename all but one.")
    alike = [label for label in labels if str(label).casefold() == str(name).casefold()]
    if len(alike) == 1:
        warn(NameCaseWarning, f"{argument} names {name!r}; the column {alike[0]!r} is used for it.")
        return alike[0]
    if alike:
        raise DataError(
            f"{argument} names {name!r}, which could be any of the columns {first_few(alike)}. "
            "Spell it with the same letter case as the one that you mean."
        )
    if name in frame.index.names:
        remedy = " It is in the index: call reset_index() on the frame."
    else:
        remedy = suggestion(name, labels) or f" The columns are {first_few(labels, 12)}."
    raise DataError(f"{argument} names {name!r}, which is not a column of the data.{remedy}")
