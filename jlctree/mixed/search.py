"""The search for the lowest of the criterion's minima."""

from typing import NamedTuple

import numpy as np

from jlctree.base.arrays import Floats
from jlctree.mixed.chart import Chart, Points
from jlctree.mixed.newton import descend
from jlctree.mixed.reduction import Reduced

_ROUGH, _TIGHT = 1e-5, 1e-12
# A standard deviation below this share of its noise is on the boundary.
_ZERO = 1e-6


class Optimum(NamedTuple):
    """g, and a square F with Psi = F F'."""

    ratio: float
    factor: Floats
    converged: bool


def minimise(model: Reduced) -> Optimum:
    """Descend from every start, and finish the best run."""
    chart = Chart(model)
    runs = descend(chart, starts(chart), _ROUGH)
    # The first of the runs that tie, so that rounding does not choose among them.
    best = np.flatnonzero(runs.value < runs.value.min() + 10 * _ROUGH)[:1]
    final = descend(chart, Points(runs.points.angles[best], runs.points.rotation[best]), _TIGHT)
    final.points.angles[final.points.angles < _ZERO] = 0
    ratio, factor = chart.variances(final.points)
    return Optimum(float(ratio[0]), factor[0], bool(final.converged[0]))


def starts(chart: Chart) -> Points:
    """Starting points."""
    model = chart.model
    _, leaves, q = model.t_z.shape
    z, y = chart.white_z, chart.white_y
    effects = np.linalg.solve(z.T @ z + 0.01 * np.eye(leaves * q), z.T @ y)
    residual = y - z @ effects
    variance = (residual @ residual + 0.01 * effects @ effects) / model.df_resid
    effects = effects.reshape(leaves, q)
    spread, axes = np.linalg.eigh(effects.T @ effects / (variance * max(leaves - 1, 1)))
    full = axes * np.sqrt(np.abs(spread) + 0.1)
    factors = np.array([full, 0.1 * np.eye(q)])
    angle = np.arcsinh(np.sqrt(model.rough_ratio * chart.mean_size))
    return chart.locate(np.full(len(factors), angle), factors)
