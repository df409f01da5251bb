"""The five ways in which X1 and X2 decide the latent class in the paper's simulations."""

import functools

import numpy as np

from jlctree.base.arrays import Floats, Ints

STRUCTURES = ("tree", "linear", "nonlinear", "asymmetric", "null")
NULL_CLASS = 3

# The score of class g is w_g . (2 X1 - 1, 2 X2 - 1).
_WEIGHTS = {
    "tree": np.array([[-1.0, -1.0], [-1.0, 1.0], [1.0, -1.0], [1.0, 1.0]]),
    "linear": np.array([[0.8, -0.6], [0.9, 0.5], [-0.8, 0.6], [0.5, 0.9]]),
}
# The authors' constants, which reach each p0 only roughly.
_CONCENTRATIONS = {
    "tree": {0.25: 0.0, 0.5: 1.0, 0.7: 2.0, 0.85: 4.5},
    "linear": {0.25: 0.0, 0.5: 1.5, 0.7: 3.8, 0.85: 9.0},
}
_MOST_CONCENTRATED = 1e4


def majority_class(structure: str, x1: Floats, x2: Floats) -> Ints:
    """The likeliest class, 1 to 4. On a boundary between two scores it is the lower class."""
    if structure in _WEIGHTS:
        return np.asarray(_scores(structure, x1, x2).argmax(axis=1) + 1)
    if structure == "nonlinear":
        lower = np.round(x1**2 + x2**2, 10) <= 0.75**2
        upper = np.round(x1**2 + (1 - x2) ** 2, 10) <= 0.75**2
        return np.select([lower & upper, lower, upper], [4, 1, 2], 3)
    if structure == "asymmetric":
        # Classes 3 and 4 are as in the published runs; the paper's text swaps them.
        return np.select([x1 > 0.75, x2 <= 0.33, x2 <= 0.67], [1, 2, 4], 3)
    return np.full(len(x1), NULL_CLASS)


def draw_classes(
    structure: str, p0: float, x1: Floats, x2: Floats, rng: np.random.Generator
) -> Ints:
    """A class for each point, which is its majority class with a chance of about ``p0``."""
    if p0 == 1 or structure == "null":
        return majority_class(structure, x1, x2)
    if structure in _WEIGHTS:
        chances = _softmax(_concentration(structure, p0) * _scores(structure, x1, x2))
    else:
        is_majority = majority_class(structure, x1, x2)[:, None] == np.arange(1, 5)
        chances = np.where(is_majority, p0, (1 - p0) / 3)
    passed = rng.random(len(x1))[:, None] >= chances.cumsum(axis=1)[:, :3]
    return np.asarray(passed.sum(axis=1) + 1)


def _scores(structure: str, x1: Floats, x2: Floats) -> Floats:
    first, second = _WEIGHTS[structure].T
    # X1 and X2 lie on a grid, so exact ties occur, and rounding error must not decide them.
    return np.round(np.outer(2 * x1 - 1, first) + np.outer(2 * x2 - 1, second), 10)


def _softmax(scores: Floats) -> Floats:
    weights = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


@functools.cache
def _concentration(structure: str, p0: float) -> float:
    """The C of the multinomial logit that gives the majority class a mean chance of ``p0``."""
    if p0 in _CONCENTRATIONS[structure]:
        return _CONCENTRATIONS[structure][p0]
    from scipy.optimize import brentq

    grid = np.linspace(0, 1, 101)
    scores = _scores(structure, np.repeat(grid, len(grid)), np.tile(grid, len(grid)))

    def excess(concentration: float) -> float:
        return float(_softmax(concentration * scores).max(axis=1).mean()) - p0

    # Points on a boundary stay split however large C is, which caps the chance just below 1.
    if excess(_MOST_CONCENTRATED) <= 0:
        return _MOST_CONCENTRATED
    return float(brentq(excess, 0, _MOST_CONCENTRATED))
