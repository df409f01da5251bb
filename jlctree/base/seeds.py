"""The ``seed`` argument."""

from typing import TypeAlias

import numpy as np

from jlctree.base.arguments import whole

Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None


def generator(seed: Seed) -> np.random.Generator:
    """numpy's generator for a seed, with our error for a bad one."""
    if seed is None or isinstance(seed, np.random.SeedSequence | np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole("seed", seed))
