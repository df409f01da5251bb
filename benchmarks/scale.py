"""Time and memory of a whole call with max_cuts = 32: python benchmarks/scale.py [ROWS ...]

Each size runs in a process of its own, so that its peak memory is its own. Linux and macOS only.
"""

import json
import resource
import subprocess
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from r_side import show

from jlctree import datasets, jlctree

CALL: dict[str, Any] = {
    "survival": "Surv(time_L, time_Y, delta) ~ X3 + X4 + X5",
    "classmb": "~ X1 + X2 + Z1 + Z2 + Z3",
    "fixed": "y ~ X1 + X2 + X3 + X4 + X5",
    "random": "~ 1",
    "subject": "ID",
}


def registry(n_rows: int, seed: int = 1, **design: Any) -> pd.DataFrame:
    """The paper's design, with X1 and X2 unrounded and three more continuous splitters."""
    data = datasets.simulate(int(n_rows / 1.5) + 20, seed=seed, **design).iloc[:n_rows]
    rng = np.random.default_rng(seed)
    jitter = {name: data[name] + rng.uniform(-0.005, 0.005, len(data)) for name in ("X1", "X2")}
    return data.assign(**jitter, **{f"Z{k}": rng.random(len(data)) for k in (1, 2, 3)})


def measure(n_rows: int) -> dict[str, float]:
    jlctree(**CALL, data=registry(500), parms={"max_cuts": 32})
    data, seconds = registry(n_rows), []
    for _ in range(1 if n_rows > 200_000 else 3):
        began = time.perf_counter()
        leaves = len(jlctree(**CALL, data=data, parms={"max_cuts": 32}).leaves)
        seconds.append(time.perf_counter() - began)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return {
        "rows": len(data),
        "leaves": leaves,
        "seconds": np.median(seconds),
        "peak MB": megabytes,
    }


def main() -> None:
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(int(sys.argv[2]))))
        return
    commands = (
        [sys.executable, __file__, "--one", n]
        for n in sys.argv[1:] or ["10000", "100000", "1000000"]
    )
    table = pd.DataFrame(json.loads(subprocess.check_output(command)) for command in commands)
    show(table.assign(growth=table["seconds"] / table["seconds"].shift()).set_index("rows"))


if __name__ == "__main__":
    main()
