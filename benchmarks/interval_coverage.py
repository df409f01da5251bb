"""Bias and coverage of the rival models: python benchmarks/interval_coverage.py [REPLICATES]

Each is fitted to data simulated from itself, with delayed entry. Replicate r has the seed r.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jlctree import JLCTreeWarning, joint_model, jointlcmm

COVARIANCE = np.array([[1.0, 0.1], [0.1, 0.09]])
SIGMA = 0.6
VARIANCES = {
    ("variance", "var((Intercept))"): COVARIANCE[0, 0],
    ("variance", "cov((Intercept), t)"): COVARIANCE[0, 1],
    ("variance", "var(t)"): COVARIANCE[1, 1],
    ("variance", "sigma"): SIGMA,
}

CLASS_CALL: dict[str, Any] = {
    "fixed": "y ~ t + x",
    "mixture": "~ t",
    "random": "~ t",
    "classmb": "~ g",
    "survival": "Surv(entry, exit, event) ~ x",
    "subject": "id",
    "time": "t",
    "ng": 2,
    "n_starts": 4,
    "n_jobs": 1,
}
CLASS_TRUTH = {
    ("classmb", "(Intercept):class1"): -0.3,
    ("classmb", "g:class1"): 0.8,
    ("hazard", "log(scale):class1"): np.log(0.25),
    ("hazard", "log(shape):class1"): np.log(1.5),
    ("hazard", "log(scale):class2"): np.log(0.14),
    ("hazard", "log(shape):class2"): np.log(2.2),
    ("event", "x"): 0.4,
    ("marker", "(Intercept):class1"): 4.0,
    ("marker", "(Intercept):class2"): 6.5,
    ("marker", "t:class1"): -0.5,
    ("marker", "t:class2"): 0.1,
    ("marker", "x"): 0.5,
    **VARIANCES,
}

SHARED_CALL: dict[str, Any] = {
    "fixed": "y ~ t + x",
    "random": "~ t",
    "survival": "Surv(entry, exit, event) ~ g",
    "subject": "id",
    "time": "t",
}
SHARED_TRUTH = {
    ("marker", "(Intercept)"): 4.0,
    ("marker", "t"): -0.3,
    ("marker", "x"): 0.5,
    ("event", "(Intercept)"): -1.0,
    ("event", "g"): 0.5,
    ("event", "Assoct"): -0.6,
    ("event", "log(shape)"): np.log(1.4),
    **VARIANCES,
}


def simulate_classes(n_subjects: int, seed: int) -> pd.DataFrame:
    """Visits from the latent class model of ``CLASS_TRUTH``."""
    random, truth = np.random.default_rng(seed), CLASS_TRUTH
    x, g, effects = _population(random, 4 * n_subjects)
    odds = np.exp(truth["classmb", "(Intercept):class1"] + truth["classmb", "g:class1"] * g)
    first = random.uniform(size=len(x)) < odds / (1 + odds)

    def own(part: str, term: str) -> np.ndarray:
        return np.where(first, truth[part, f"{term}:class1"], truth[part, f"{term}:class2"])

    needed = random.exponential(size=len(x)) / np.exp(truth["event", "x"] * x)
    failure = needed ** np.exp(-own("hazard", "log(shape)")) / np.exp(own("hazard", "log(scale)"))
    level = own("marker", "(Intercept)") + truth["marker", "x"] * x + effects[:, 0]
    return _observe(random, n_subjects, x, g, level, own("marker", "t") + effects[:, 1], failure)


def simulate_shared(n_subjects: int, seed: int) -> pd.DataFrame:
    """Visits from the shared random effects model of ``SHARED_TRUTH``."""
    random, truth = np.random.default_rng(seed), SHARED_TRUTH
    x, g, effects = _population(random, 4 * n_subjects)
    level = truth["marker", "(Intercept)"] + truth["marker", "x"] * x + effects[:, 0]
    slope = truth["marker", "t"] + effects[:, 1]

    # The cumulative hazard on a fine grid, inverted within the step that holds the event.
    edges, shape = np.linspace(0, 10, 501), np.exp(truth["event", "log(shape)"])
    marker = level[:, None] + slope[:, None] * (edges[1:] + edges[:-1]) / 2
    log_risk = truth["event", "(Intercept)"] + truth["event", "g"] * g
    steps = np.diff(edges**shape) * np.exp(log_risk[:, None] + truth["event", "Assoct"] * marker)
    spent = (random.exponential(size=(len(x), 1)) - (steps.cumsum(axis=1) - steps)) / steps
    failure = np.clip(spent, 0, 1) @ np.diff(edges)
    return _observe(random, n_subjects, x, g, level, slope, failure)


def _population(random: np.random.Generator, size: int) -> tuple[np.ndarray, ...]:
    effects = random.normal(size=(size, 2)) @ np.linalg.cholesky(COVARIANCE).T
    return random.normal(size=size), random.integers(2, size=size), effects


def _observe(
    random: np.random.Generator,
    n_subjects: int,
    x: np.ndarray,
    g: np.ndarray,
    level: np.ndarray,
    slope: np.ndarray,
    failure: np.ndarray,
) -> pd.DataFrame:
    """Only those who live to their entry are seen: then, and at each unit of time after it."""
    entry = random.uniform(0, 3, len(x))
    censoring = entry + random.uniform(2, 6, len(x))
    end = np.minimum(failure, censoring)
    entrants = np.flatnonzero(failure > entry + 1e-6)[:n_subjects]
    who, visit = np.repeat(entrants, 6), np.tile(np.arange(6), len(entrants))
    t = entry[who] + visit
    y = level[who] + slope[who] * t + random.normal(0, SIGMA, len(t))
    subjects = {"x": x, "g": g, "entry": entry, "exit": end, "event": 1 * (failure <= censoring)}
    visits = pd.DataFrame({"id": who, "t": t, "y": y, **{k: v[who] for k, v in subjects.items()}})
    return visits[t < end[who]].reset_index(drop=True)


MODELS: dict[str, tuple[Callable[..., Any], dict[str, Any], Callable[..., Any], dict]] = {
    "jointlcmm": (jointlcmm, CLASS_CALL, simulate_classes, CLASS_TRUTH),
    "joint_model": (joint_model, SHARED_CALL, simulate_shared, SHARED_TRUTH),
}


def study(model: str, replicates: int, n_subjects: int = 500) -> tuple[pd.DataFrame, int]:
    """A row for each parameter, and how many fits converged. Every fit counts in the table."""
    function, call, simulate, values = MODELS[model]
    fits = [function(**call, data=simulate(n_subjects, seed)) for seed in range(replicates)]
    truth = pd.Series(values)[fits[0].params.index]
    errors = pd.DataFrame([fit.params - truth for fit in fits])
    limits = [fit.conf_int() for fit in fits]
    table = {
        "truth": truth,
        "bias": errors.mean(),
        "sd": errors.std(),
        "bias / sd": errors.mean() / errors.std(),
        "mean se": pd.DataFrame([fit.bse for fit in fits]).mean(),
        "coverage": pd.DataFrame([truth.between(c["lower"], c["upper"]) for c in limits]).mean(),
    }
    return pd.DataFrame(table), sum(fit.converged for fit in fits)


if __name__ == "__main__":
    warnings.simplefilter("ignore", JLCTreeWarning)
    count = int(sys.argv[1]) if sys.argv[1:] else 500
    for name in MODELS:
        found, converged = study(name, count)
        print(f"\n{name}: {converged} of {count} fits converged")
        print(found.to_string(float_format="{:.3f}".format))
        print(f"mean coverage {found['coverage'].mean():.3f}")
