"""Writing a study's tables, figures and report to a folder."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jlctree.base.errors import FileError
from jlctree.base.files import PathLike, atomic_write, write_csv, write_text
from jlctree.base.summary import Summary


def make_folder(folder: PathLike) -> Path:
    """The folder, made if need be. Call it before long work, to fail early."""
    path = Path(folder).expanduser()
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(
            f"Cannot make the folder {path}: {error.strerror or error}. Give another."
        ) from error
    if not os.access(path, os.W_OK):
        raise FileError(f"You may not write to the folder {path}. Give another.")
    return path


def write_results(
    folder: PathLike,
    summary: Summary,
    tables: Mapping[str, pd.DataFrame],
    figures: Mapping[str, Callable[[], Any]],
) -> None:
    """Write ``summary.txt``, a CSV for each table, and a PNG of what each function draws."""
    import matplotlib.pyplot as plt

    path = make_folder(folder)
    write_text(path / "summary.txt", summary.as_text() + "\n")
    for name, table in tables.items():
        write_csv(path / f"{name}.csv", table, index=any(table.index.names))
    for name, draw in figures.items():
        figure = np.ravel(draw())[0].figure
        try:
            with atomic_write(path / f"{name}.png") as stream:
                figure.savefig(stream, format="png", dpi=130)
        finally:
            plt.close(figure)
