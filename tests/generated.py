"""Seeded data sets and calls that try to trip the search: small, tied, collinear, separated."""

import numpy as np
import pandas as pd

KINDS = ("plain", "small", "tied", "collinear", "separated", "skewed")


def generated_call(seed, kind=None, most_subjects=160):
    """The arguments of one fit, data included."""
    rng = np.random.default_rng(seed)
    kind = kind or KINDS[seed % len(KINDS)]
    n = rng.integers(15, 40) if kind == "small" else rng.integers(50, most_subjects)
    counting = rng.random() < 0.7
    ids = np.repeat(np.arange(n), rng.integers(1, 4, n) if counting else 1)
    rows = len(ids)
    data = pd.DataFrame({"id": ids, "a": rng.random(rows).round(rng.integers(1, 4))})
    data["b"] = rng.integers(0, 8, rows)
    data["f"] = rng.choice(list("pqrs"), rows, p=[0.4, 0.3, 0.2, 0.1])
    data["u"], data["v"] = rng.normal(size=rows), rng.binomial(1, 0.4, rows)
    group = (data.a > 0.5) * 1.0 + (data.b > 4) + 0.5 * (data.f == "q")
    data["y"] = group + rng.normal(0, 0.5, rows)
    predictor = 1.2 * group + 0.5 * data.u + rng.choice([0, 0.6]) * data.y
    covariates = ["u", "v"][: rng.integers(1, 3)]
    if kind == "collinear":
        data["w"] = 2 * data.u + rng.choice([0, 1e-7, 1e-4, 1e-2]) * rng.normal(size=rows)
        covariates += ["w", "b"]
    if kind == "separated":
        data["w"] = rng.binomial(1, 0.1, rows)
        predictor += rng.choice([-3, 4]) * data.w + rng.choice([0, 4]) * data.u
        covariates.append("w")
    if kind == "skewed":
        data["y"], data["u"] = np.exp(2 * data.y), rng.standard_t(1.5, rows)

    length = rng.exponential(size=rows) * np.exp((predictor.mean() - predictor).clip(-6, 6)) + 1e-3
    if kind == "tied":
        length = np.ceil(length * 2).clip(upper=8)
    entry = (rng.integers(0, 3, n) if kind == "tied" else rng.random(n)) * counting
    data["stop"] = entry[ids] + length.groupby(ids).cumsum()
    data["start"] = data.stop.groupby(ids).shift().fillna(pd.Series(entry[ids]))
    data["event"] = (~data.id.duplicated(keep="last") & (rng.random(rows) < 0.85)).astype(int)
    return {
        "survival": f"Surv({'start, ' * counting}stop, event) ~ {' + '.join(covariates)}",
        "classmb": "~ a + b + f + v",
        "fixed": "y ~ u",
        "subject": "id",
        "data": data,
        "parms": {
            "test.stat": "wald" if rng.random() < 0.25 else "lrt",
            "stable": bool(rng.random() < 0.75),
            "stop.thre": float(rng.choice([1, 3.84])),
            "split.add": float(rng.choice([0, 20, 20])),
            "maxng": int(rng.choice([3, 6, 30])),
            "min.nevents": int(rng.choice([2, 5, 10])),
            "fity": False,
            "fits": False,
        },
        "control": {
            "cp": float(rng.choice([-np.inf, 0.0, 0.01, 0.05])),
            "minbucket": int(rng.choice([3, 7, 15])),
            "maxcompete": int(rng.choice([0, 1, 4, 4])),
            "maxdepth": int(rng.choice([2, 4, 30])),
        },
    }
