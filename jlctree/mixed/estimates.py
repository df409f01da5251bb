"""The coefficients and effects that go with given variances."""

from typing import NamedTuple

import numpy as np

from jlctree.base.arrays import Floats
from jlctree.mixed.criterion import subject_covariance
from jlctree.mixed.reduction import Reduced
from jlctree.mixed.search import Optimum


class Estimates(NamedTuple):
    """For the columns that are not aliased."""

    coefficients: Floats
    covariance: Floats
    sigma: float
    leaf_effects: Floats


def generalised_least_squares(model: Reduced, optimum: Optimum) -> Estimates:
    """The estimates at the variances that the search found."""
    p, (k, leaves, q) = len(model.t_x), model.t_z.shape
    ratio, factor = optimum.ratio, optimum.factor
    z = (model.t_z @ factor).reshape(k, leaves * q)
    c = subject_covariance(model, ratio) + z @ z.T
    # The first p rows are T_x beta plus noise, of which the contrasts predict a part.
    solved = np.linalg.solve(c[p:, p:], np.column_stack([c[p:, :p], model.t_y[p:]]))
    weights = solved[:, -1]
    variance = float(model.t_y[p:] @ weights) / model.df_resid
    inverse = np.linalg.inv(model.t_x)
    covariance = variance * inverse @ (c[:p, :p] - c[:p, p:] @ solved[:, :-1]) @ inverse.T
    return Estimates(
        coefficients=np.linalg.solve(model.t_x, model.t_y[:p] - c[:p, p:] @ weights),
        covariance=(covariance + covariance.T) / 2,
        sigma=variance**0.5,
        leaf_effects=(weights @ z[p:]).reshape(leaves, q) @ factor.T,
    )


def least_squares(y: Floats, x: Floats) -> Estimates:
    """The estimates with no random effect, for ``x`` of full rank."""
    no_effects = np.zeros((1, 0))
    if not x.shape[1]:
        return Estimates(np.zeros(0), np.zeros((0, 0)), float(np.mean(y**2)) ** 0.5, no_effects)
    from statsmodels.regression.linear_model import OLS

    # statsmodels judges rank by singular values, which depend on the columns' units.
    lengths = np.linalg.norm(x, axis=0)
    fit = OLS(y, x / lengths, hasconst=False).fit()
    covariance = fit.cov_params() / np.outer(lengths, lengths)
    return Estimates(fit.params / lengths, covariance, float(fit.scale) ** 0.5, no_effects)
