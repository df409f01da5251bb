"""Synthetic data, the paper's simulation design, and the preparation of PAQUID."""

from jlctree.datasets.bundled import data_timeinv, data_timevar, paquid_like
from jlctree.datasets.paquid import prepare_paquid
from jlctree.datasets.simulation import simulate

__all__ = ["data_timeinv", "data_timevar", "paquid_like", "prepare_paquid", "simulate"]
