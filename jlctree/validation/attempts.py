"""Running one fold or replicate so that its error and its warnings come back as values."""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from jlctree.base.errors import JLCTreeError, first_few, warn

Caught = tuple[type[Warning], str]


class Attempt(NamedTuple):
    """A task's ``value``, or else its ``error``, and its distinct warnings."""

    value: Any
    error: str | None
    warnings: tuple[Caught, ...]


def attempt(work: Callable[..., Any], *arguments: Any) -> Attempt:
    """Call ``work`` with BLAS on one thread. Ctrl-C passes through."""
    with _LISTENER.listen() as caught:
        try:
            value, error = work(*arguments), None
        except JLCTreeError as failure:
            value, error = None, str(failure)
        except Exception as failure:
            value, error = None, f"{type(failure).__name__}: {failure}"
    return Attempt(value, error, tuple(dict.fromkeys(caught)))


def warning_table(attempts: Mapping[Any, Attempt], noun: str) -> pd.DataFrame:
    """Every warning, by the label of its task."""
    records = [
        (label, category.__name__, message)
        for label, each in attempts.items()
        for category, message in each.warnings
    ]
    return pd.DataFrame(records, columns=[noun, "category", "message"])


def warn_once_each(
    attempts: Mapping[Any, Attempt], noun: str, said: tuple[Caught, ...] = ()
) -> None:
    """One warning for each category among the tasks', but for the categories already ``said``."""
    labels: dict[type[Warning], dict[Hashable, str]] = {}
    for label, each in attempts.items():
        for category, message in each.warnings:
            labels.setdefault(category, {}).setdefault(label, message)
    for category, messages in labels.items():
        if category not in dict(said):
            where = f"In {len(messages)} of {len(attempts)} {noun}s ({first_few(messages)})"
            say((category, f"{where}. The first: {next(iter(messages.values()))}"))


def say(*caught: Caught) -> None:
    """Raise gathered warnings from the user's line."""
    for category, message in caught:
        warn(category, message)  # type: ignore[arg-type]


@contextmanager
def gathering() -> Iterator[list[Caught]]:
    """Hold back the warnings of a block, in a list."""
    with _LISTENER.listen() as caught:
        yield caught


class _Listener:
    """Sorts warnings by thread.

    The warning filters and the BLAS limit are the whole process's, and a Dask worker runs several
    tasks at once. So the first task to start sets both, and the last to end restores them.
    """

    def __init__(self) -> None:
        self._lock, self._settings = threading.Lock(), ExitStack()
        self._open: list[tuple[int, list[Caught]]] = []

    @contextmanager
    def listen(self) -> Iterator[list[Caught]]:
        own: tuple[int, list[Caught]] = (threading.get_ident(), [])
        with self._lock:
            if not self._open:
                self._settings.enter_context(threadpool_limits(1, user_api="blas"))
                self._settings.enter_context(warnings.catch_warnings())
                for category in (UserWarning, RuntimeWarning):
                    warnings.simplefilter("always", category)
                warnings.showwarning = self._keep
            self._open = [*self._open, own]
        try:
            yield own[1]
        finally:
            with self._lock:
                self._open = [each for each in self._open if each is not own]
                if not self._open:
                    self._settings.close()

    def _keep(self, message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        # A fit's own threads have no list. They belong to the task that started last.
        lists = [caught for thread, caught in self._open if thread == threading.get_ident()]
        for caught in (lists or [caught for _, caught in self._open])[-1:]:
            caught.append((category, str(message)))


_LISTENER = _Listener()
