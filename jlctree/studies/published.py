"""Figures published in Zhang and Simonoff's paper, to print beside ours."""

import pandas as pd

# The 10%, 5% and 1% points of chi-squared on one degree of freedom.
THRESHOLDS = (2.71, 3.84, 6.63)
USUAL_THRESHOLD = 3.84

# Cross-validation on PAQUID: (IBS, RMSE).
PAQUID_MODELS = {
    "JLCM1": (0.1731, 14.7588),
    "JLCM2": (0.4467, 18.3544),
    "SREM": (0.1271, 14.6689),
    "JLCT1": (0.1611, 14.5503),
    "JLCT2": (0.1690, 14.2912),
    "JLCT3": (0.1060, 14.5590),
    "JLCT4": (0.0966, 14.5014),
}
PAQUID_THRESHOLDS = {2.71: (0.0842, 14.4698), 3.84: (0.0966, 14.5014), 6.63: (0.0988, 14.5817)}

# JLCT4's leaves with 500 subjects, time-varying covariates, Weibull-I and light censoring: the
# mean and the standard deviation of 100 replicates, at each threshold.
LEAVES_DESIGN = (500, "weibull-i", "light", True)
LEAVES_REPLICATES = 100
_LEAVES = {
    ("tree", 0.5): ((5.96, 0.2), (5.96, 0.2), (5.96, 0.2)),
    ("tree", 0.7): ((5.96, 0.24), (5.96, 0.24), (5.96, 0.24)),
    ("tree", 0.85): ((6, 0), (6, 0), (6, 0)),
    ("tree", 1.0): ((4.27, 0.57), (4.15, 0.41), (4.04, 0.2)),
    ("linear", 0.5): ((5.94, 0.24), (5.94, 0.24), (5.93, 0.26)),
    ("linear", 0.7): ((5.99, 0.1), (5.99, 0.1), (5.99, 0.1)),
    ("linear", 0.85): ((5.99, 0.1), (5.99, 0.1), (5.99, 0.1)),
    ("linear", 1.0): ((6, 0), (6, 0), (5.99, 0.1)),
    ("nonlinear", 0.5): ((5.76, 0.51), (5.76, 0.51), (5.77, 0.51)),
    ("nonlinear", 0.7): ((5.95, 0.22), (5.95, 0.22), (5.95, 0.22)),
    ("nonlinear", 0.85): ((5.99, 0.1), (5.99, 0.1), (5.99, 0.1)),
    ("nonlinear", 1.0): ((5.98, 0.28), (5.92, 0.31), (5.9, 0.36)),
    ("asymmetric", 0.5): ((5.86, 0.47), (5.86, 0.47), (5.84, 0.49)),
    ("asymmetric", 0.7): ((5.91, 0.29), (5.91, 0.29), (5.92, 0.27)),
    ("asymmetric", 0.85): ((5.83, 0.43), (5.84, 0.42), (5.85, 0.41)),
    ("asymmetric", 1.0): ((4.36, 0.63), (4.2, 0.43), (4.03, 0.17)),
    ("null", 1.0): ((1.18, 0.52), (1.08, 0.34), (1.01, 0.1)),
}


def leaf_counts() -> pd.DataFrame:
    """The paper's table of leaves, by structure, p0 and threshold."""
    records = [
        (*setting, threshold, *figures)
        for setting, row in _LEAVES.items()
        for threshold, figures in zip(THRESHOLDS, row, strict=True)
    ]
    keys = ["structure", "p0", "stop_thre"]
    return pd.DataFrame(records, columns=[*keys, "published", "published sd"]).set_index(keys)
