"""Joint latent class trees."""

from jlctree.data.mmse import norm_mmse
from jlctree.data.reading import read_table
from jlctree.data.reshape import first_values, to_counting_process

__all__ = ["first_values", "norm_mmse", "read_table", "to_counting_process"]
