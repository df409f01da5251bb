"""Writing files whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

import pandas as pd

from jlctree.base.errors import FileError

PathLike: TypeAlias = str | os.PathLike[str]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[BinaryIO]:
    """Write beside ``path``, and move the file into place only once it is complete."""
    target = Path(path).expanduser()
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        with open(draft, "xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)
    except OSError as error:
        raise FileError(
            f"Cannot write {target}: {error.strerror or error}. "
            "Give a file name in a folder that exists and that you may write to."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())


def csv_text(table: pd.DataFrame, index: bool = True) -> str:
    """The table as CSV in which a spreadsheet will take no text cell for a formula."""
    safe = table.map(_defused).rename(index=_defused, columns=_defused)
    safe = safe.rename_axis(index=[_defused(name) for name in safe.index.names])
    safe = safe.rename_axis(columns=[_defused(name) for name in safe.columns.names])
    return str(safe.to_csv(index=index, lineterminator="\n"))


def write_csv(path: PathLike, table: pd.DataFrame, index: bool = True) -> None:
    """Write :func:`csv_text` atomically."""
    write_text(path, csv_text(table, index))


def _defused(cell: object) -> object:
    if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + cell
    return cell
