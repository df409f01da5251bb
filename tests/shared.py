"""The real data and R's recorded results, read in place where they are present."""

import json
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def shared_path(name):
    path = SHARED / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent: it is not ours to ship")
    return path


def shared_data(name):
    return pd.read_csv(shared_path(f"data/{name}"))


def reference(name):
    """A recording such as "fits/paquid_jlct4"."""
    return json.loads(shared_path(f"reference/{name}.json").read_text())


def reference_names(folder, pattern="*"):
    """For parametrising. Without the recordings it gives one case, which skips."""
    names = sorted(path.stem for path in (SHARED / "reference" / folder).glob(f"{pattern}.json"))
    return names or ["absent"]


def reference_data(case):
    data = shared_data(case["data"])
    return data.query(case["query"]) if "query" in case else data


def run_r(code, packages=()):
    """Evaluate R code, and return the value of its last expression through JSON."""
    if shutil.which("Rscript") is None:
        pytest.skip("R is not installed")
    needed = ", ".join(f'"{name}"' for name in ("jsonlite", *packages))
    script = (
        f"for (p in c({needed})) if (!suppressMessages(require(p, character.only=TRUE))) "
        f"quit(status=77)\nresult <- local({{\n{code}\n}})\n"
        'cat("\\n@@", toJSON(result, digits=NA, auto_unbox=TRUE, na="null"))\n'
    )
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if done.returncode == 77:
        pytest.skip(f"R lacks one of the packages {needed}")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout.rsplit("@@", 1)[1])
