"""The marker model, fixed + (random | node) + (1 | subject), fitted by REML from arrays."""

from jlctree.mixed.fit import fit_mixed
from jlctree.mixed.predict import population_mean, subject_effects_from
from jlctree.mixed.result import MixedFit

__all__ = ["MixedFit", "fit_mixed", "population_mean", "subject_effects_from"]
