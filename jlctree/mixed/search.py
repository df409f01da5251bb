"""The search for the lowest of the criterion's minima."""

from typing import NamedTuple

import numpy as np

from jlctree.base.arrays import Floats
from jlctree.mixed.chart import Chart, Points
from jlctree.mixed.criterion import constant
from jlctree.mixed.newton import descend
from jlctree.mixed.reduction import Reduced

_ROUGH, _TIGHT = 1e-5, 1e-12
# A standard deviation below this share of its noise is on the boundary.
_ZERO = 1e-6
# With more leaf effects than this, each run is costly and a second minimum is rare.
_MANY_EFFECTS = 72
_RIDGE = 0.01


class Optimum(NamedTuple):
    """g, a square F with Psi = F F', and the REML criterion there."""

    ratio: float
    factor: Floats
    criterion: float | None
    converged: bool


def minimise(model: Reduced) -> Optimum:
    """Descend from every start, and finish the best run."""
    chart = Chart(model)
    runs = descend(chart, starts(chart), _ROUGH)
    # The first of the runs that tie, so that rounding does not choose among them.
    best = np.flatnonzero(runs.value < np.nanmin(runs.value) + 10 * _ROUGH)[:1]
    final = descend(chart, Points(runs.points.angles[best], runs.points.rotation[best]), _TIGHT)
    final.points.angles[final.points.angles < _ZERO] = 0
    ratio, factor = chart.variances(final.points)
    criterion = float(final.value[0]) + constant(model)
    return Optimum(float(ratio[0]), factor[0], criterion, bool(final.converged[0]))


def starts(chart: Chart) -> Points:
    """Points in the basins of the minima that occur, built from each leaf's own estimate."""
    model = chart.model
    _, leaves, q = model.t_z.shape
    effects = _separate_effects(chart)
    variances, axes = np.linalg.eigh(effects.T @ effects / max(leaves - 1, 1))
    spread, axes = np.sqrt(np.abs(variances[::-1]) + 0.1), axes[:, ::-1]
    factors = [axes * spread, 0.1 * np.eye(q)]
    if q > 1:
        factors.append(3 * axes * np.hypot(spread, 1))
    if q > 1 and leaves * q <= _MANY_EFFECTS:
        # Rival minima mostly have rank one, and differ in which leaves' effects they favour.
        first, second = np.hypot(spread[0], 1) * axes.T[:2]
        largest = np.argsort(-(effects**2).sum(axis=1), kind="stable")[: 4 if leaves > 2 else 1]
        lines = [second, 0.7 * (first + second), 0.7 * (first - second), *effects[largest]]
        # A little spread on every axis lets a run leave rank one.
        factors += [np.column_stack([line, 0.03 * axes[:, 1:]]) for line in lines]
    subject_angle = np.full(len(factors), np.arcsinh(np.sqrt(model.rough_ratio * chart.mean_size)))
    return chart.locate(subject_angle, np.array(factors))


def _separate_effects(chart: Chart) -> Floats:
    """The leaf effects with next to no shrinkage, over the residual standard deviation."""
    z, y, (_, leaves, q) = chart.white_z, chart.white_y, chart.model.t_z.shape
    effects = np.linalg.solve(z.T @ z + _RIDGE * np.eye(leaves * q), z.T @ y)
    residual = y - z @ effects
    variance = (residual @ residual + _RIDGE * effects @ effects) / chart.model.df_resid
    return effects.reshape(leaves, q) / np.sqrt(variance)
