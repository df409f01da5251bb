"""Living in a terminal: one-line messages, any encoding, closed pipes and Ctrl-C."""

import _thread
import io
import os
import re
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

# The library's messages name its keyword arguments, which here are options.
_KEYWORD = re.compile(
    r"(?<= )(encoding|sep|decimal|skip|missing|table|censored|na_action)=(?=(\w|['\"])?)"
)
_SETTING = re.compile(r"\b(?:parms|control)(?:\['(\w+)'\]|=\{'(\w+)':( [^,}]+)\})")
_GRACE_SECONDS = 0.3


def say(message: str) -> None:
    """Print one line to stderr."""
    message = _SETTING.sub(lambda m: f"{_option(m[1] or m[2])}{m[3] or ''}", message)
    message = _KEYWORD.sub(lambda m: f"{_option(m[1])}{' ' if m[2] else ''}", message)
    line = " ".join(message.splitlines())
    with suppress(OSError):
        print(f"jlctree: {line}", file=sys.stderr, flush=True)


def _option(name: str) -> str:
    return "--" + name.replace("_", "-")


def warning_printer() -> Callable[..., None]:
    """A ``warnings.showwarning`` that says each thing once, without a source line."""
    said: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    return show


def tolerate_any_encoding() -> None:
    """Escape the characters that the terminal lacks, rather than fail on them."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def discard_output() -> None:
    """After the reader has gone. Python flushes on its way out, and would complain again."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def abandon_workers(status: int) -> None:
    """Leave at once if a thread is still busy: one that is compiling cannot be told to stop."""
    for thread in threading.enumerate():
        if thread.name.startswith("jlctree"):
            thread.join(_GRACE_SECONDS)
            if thread.is_alive():
                os._exit(status)


class Interrupts:
    """Notices Ctrl-C even where compiled code swallows it, or turns it into another error."""

    def __init__(self) -> None:
        self.seen = False
        self._active = False

    def __enter__(self) -> Self:
        on_main = threading.current_thread() is threading.main_thread()
        self._active = on_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if self._active:
            self._hook, sys.unraisablehook = sys.unraisablehook, self._swallowed
            signal.signal(signal.SIGINT, self._interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        if self._active:
            self._active, sys.unraisablehook = False, self._hook
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, *_: object) -> None:
        self.seen = True
        # A second Ctrl-C must not break off the clearing up after the first.
        if not isinstance(sys.exception(), KeyboardInterrupt):
            raise KeyboardInterrupt

    def _swallowed(self, unraisable: Any) -> None:
        if isinstance(unraisable.exc_value, KeyboardInterrupt):
            threading.Timer(0.05, self._again).start()
        else:
            self._hook(unraisable)

    def _again(self) -> None:
        if self._active:
            _thread.interrupt_main()
