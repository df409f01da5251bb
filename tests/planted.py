"""Small synthetic cohorts whose truth is known, and the usual call on the bundled data."""

import functools

import numpy as np
import pandas as pd

from jlctree import datasets, jlctree

CALL = {
    "survival": "Surv(time_L, time_Y, delta) ~ X3 + X4 + X5",
    "classmb": "~ X1 + X2",
    "fixed": "y ~ X1 + X3",
    "random": "~ 1",
    "subject": "ID",
    "parms": {"maxng": 4},
}


@functools.cache
def usual_fit():
    return jlctree(**CALL, data=datasets.data_timevar())


def fit_with(data=None, **changes):
    return jlctree(**{**CALL, **changes}, data=datasets.data_timevar() if data is None else data)


def planted(n, seed, classes=True, causes=1, drive=0.0):
    """One row per subject. The classes are a <= 0.4, and above that b <= 0.5 and b > 0.5.

    They set the markers y and z and each cause's hazard. ``drive`` is y's own log hazard ratio.
    """
    rng = np.random.default_rng(seed)
    data = pd.DataFrame(rng.integers(1, 11, (n, 3)) / 10, columns=["a", "b", "noise"])
    g = np.where(data.a <= 0.4, 0, np.where(data.b <= 0.5, 1, 2)) * classes
    data = data.assign(id=np.arange(n), g=g, u=rng.normal(size=n), start=0.0)
    data["y"] = np.array([0.0, 1.5, 3.0])[g] + rng.normal(0, 0.5, n)
    data["z"] = np.array([0.0, 2.0, 1.0])[g] + rng.normal(0, 0.5, n)
    levels = np.array([[0.0, 1.2, 2.4], [0.0, 1.6, 0.6]])[:causes, g]
    hazards = np.exp(levels + 0.4 * data.u.to_numpy() + drive * data.y.to_numpy())
    times = rng.exponential(1 / np.vstack([np.full(n, 0.5), hazards]))
    data["stop"], data["event"] = times.min(axis=0), times.argmin(axis=0)
    data["cause"] = pd.Categorical.from_codes(data.event, ["censored", "death", "transplant"])
    return data


def recovers(tree, data):
    """Whether no leaf of the tree mixes the planted classes."""
    return bool((data.g.groupby(tree.predict(data)).nunique() == 1).all())
