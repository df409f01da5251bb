"""The marker that a fit expects, from arrays."""

import numpy as np

from jlctree.base.arrays import Floats, Ints
from jlctree.base.errors import DataError
from jlctree.mixed.result import MixedFit


def population_mean(fit: MixedFit, x: Floats, z: Floats | None, leaf: Ints | None) -> Floats:
    """The fixed part plus the leaf effect, for each row.

    ``leaf`` holds positions in ``fit.leaf_labels``; ``z`` and ``leaf`` are not used if the fit has
    no leaf effect. An aliased coefficient counts as 0. A row with a NaN, or with a negative code
    for its leaf, gets NaN.
    """
    _check_shape("x", x, (len(x), len(fit.names)))
    # Unlike BLAS, einsum never skips a zero coefficient, and with it a NaN.
    mean = np.einsum("ij,j->i", x, np.where(np.isnan(fit.coefficients), 0, fit.coefficients))
    if fit.leaf_effects is None:
        return mean
    if z is None or leaf is None:
        raise DataError("This marker model has a leaf effect: give z and each row's leaf.")
    _check_shape("z", z, (len(x), len(fit.z_names)))
    _check_shape("leaf", leaf, (len(x),))
    if np.max(leaf, initial=0) >= len(fit.leaf_effects):
        raise DataError(
            f"leaf holds the code {np.max(leaf)}, but the fit has {len(fit.leaf_effects)} leaves. "
            "Give positions in leaf_labels, from 0."
        )
    mean += np.einsum("ij,ij->i", z, fit.leaf_effects[np.maximum(leaf, 0)])
    mean[np.less(leaf, 0)] = np.nan
    return mean


def subject_effects_from(
    fit: MixedFit, residuals: Floats, subject: Ints, n_subjects: int
) -> Floats:
    """Each subject's predicted intercept, from its residuals about :func:`population_mean`.

    NaN residuals are passed over. A subject with no others gets 0, as all do if the fit has no
    subject effect.
    """
    if fit.subject_variance is None:
        return np.zeros(n_subjects)
    _check_shape("subject", subject, (len(residuals),))
    if len(subject) and not 0 <= subject.min() <= subject.max() < n_subjects:
        raise DataError(f"The codes in subject must lie from 0 to {n_subjects - 1}.")
    known = ~np.isnan(residuals)
    sums = np.bincount(subject[known], residuals[known], n_subjects)
    sizes = np.bincount(subject[known], minlength=n_subjects)
    return sums * fit.subject_variance / (fit.sigma**2 + sizes * fit.subject_variance)


def _check_shape(name: str, values: Floats | Ints, shape: tuple[int, ...]) -> None:
    if np.shape(values) != shape:
        raise DataError(f"{name} has shape {np.shape(values)}, where the fit needs {shape}.")
