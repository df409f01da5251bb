"""The recorded cases, and the same calls timed in R's jlctree where that package is installed."""

import functools
import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

SHARED = Path(__file__).resolve().parents[2] / "shared"


def load_case(name: str) -> tuple[dict[str, Any], pd.DataFrame]:
    """A recorded case such as "paquid_jlct4", and its data."""
    path = SHARED / "reference" / "fits" / f"{name}.json"
    if not path.exists():
        sys.exit(f"This benchmark needs the recorded call and its data: {path} is absent.")
    case = json.loads(path.read_text())
    data = pd.read_csv(SHARED / "data" / case["data"])
    return case, data.query(case["query"]) if "query" in case else data


@functools.cache
def has_r() -> bool:
    """Whether R and its jlctree package are there. Says so, once, if not."""
    probe = ["Rscript", "-e", "library(jlctree)"]
    found = (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )
    if not found:
        print("R's jlctree is not installed, so only our own times are shown.")
    return found


def r_script(case: dict[str, Any], **parms: Any) -> str:
    """An R program that reads the case's data, fits it, and prints the seconds of the fit."""
    call = case["call"]
    formulas = [f"{k}={call[k]}" for k in ("survival", "classmb", "fixed", "random") if k in call]
    arguments = [
        *formulas,
        *([f"subject={_r_value(call['subject'])}"] if "subject" in call else []),
        f"parms={_r_value({**call.get('parms', {}), **parms})}",
        f"control={_r_value(call.get('control', {}))}",
    ]
    return (
        "suppressMessages(library(jlctree))\n"
        f"d <- subset(read.csv({_r_value(str(SHARED / 'data' / case['data']))}), "
        f"{case.get('query', 'TRUE')})\n"
        f"took <- system.time(suppressWarnings(jlctree({', '.join(arguments)}, data=d)))\n"
        "cat(took[['elapsed']])\n"
    )


def r_seconds(case: dict[str, Any], **parms: Any) -> float:
    """R's time for the fit alone, with any ``parms`` overridden; NaN without R."""
    if not has_r():
        return float("nan")
    script = r_script(case, **parms)
    done = subprocess.run(
        ["Rscript", "-"], input=script, capture_output=True, text=True, check=True
    )
    return float(done.stdout.split()[-1])


def _r_value(value: Any) -> str:
    if isinstance(value, dict):
        return f"list({', '.join(f'{name}={_r_value(each)}' for name, each in value.items())})"
    if isinstance(value, bool):
        return str(value).upper()
    return value if value in ("Inf", "-Inf") else json.dumps(value)


def median_seconds(work: Callable[[], object], runs: int = 5) -> float:
    """The median wall time of ``work``, after one run that is not counted."""
    work()
    seconds = []
    for _ in range(runs):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def show(table: pd.DataFrame) -> None:
    """Print a table of results under a line about the machine."""
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(
        table.to_string(
            float_format=lambda value: f"{value:,.4g}" if value < 1e3 else f"{value:,.0f}"
        )
    )
