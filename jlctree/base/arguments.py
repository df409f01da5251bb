"""Checks of single arguments, worded alike everywhere."""

import math
import numbers
from collections.abc import Collection

import numpy as np

from jlctree.base.errors import SettingError, suggestion


def one_of(name: str, value: object, options: Collection[str]) -> str:
    """``value``, if it is one of the options."""
    if isinstance(value, str) and value in options:
        return value
    listed = ", ".join(map(repr, options))
    raise SettingError(
        f"{name} must be one of {listed}, not {value!r}.{suggestion(value, options)}"
    )


def flag(name: str, value: object) -> bool:
    """``value``, if it is true or false; 0 and 1 pass, as in R."""
    if isinstance(value, bool | np.bool_ | numbers.Integral) and value in (0, 1):
        return bool(value)
    raise SettingError(f"{name} must be True or False, not {value!r}.")


def number(name: str, value: object, least: float = -math.inf, most: float = math.inf) -> float:
    """``value`` as a float within the bounds. R's spellings ``"Inf"`` and ``"-Inf"`` pass."""
    if isinstance(value, str) and value.strip().lower() in ("inf", "+inf", "-inf"):
        value = float(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise SettingError(f"{name} must be a number, not {value!r}.")
    if not least <= float(value) <= most:
        bounds = f"at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise SettingError(f"{name} must be {bounds}, not {value!r}.")
    return float(value)


def whole(name: str, value: object, least: float = 0, most: float = math.inf) -> int:
    """``value`` as an int within the bounds; 4.0 passes, since R has no other kind of 4."""
    checked = number(name, value, least, most)
    if not checked.is_integer():
        raise SettingError(f"{name} must be a whole number, not {value!r}.")
    return int(value) if isinstance(value, numbers.Integral) else int(checked)


def level(name: str, value: object) -> float:
    """A confidence level, strictly between 0 and 1."""
    checked = number(name, value)
    if not 0 < checked < 1:
        raise SettingError(f"{name} must lie between 0 and 1, such as 0.95, not {value!r}.")
    return checked
