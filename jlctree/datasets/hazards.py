"""The three event-time distributions of the paper's simulations."""

from dataclasses import dataclass

import numpy as np

from jlctree.base.arrays import Floats, Ints

CENSORING = ("none", "light", "heavy")
SURVIVAL_COVARIATES = ("X3", "X4", "X5")


@dataclass(frozen=True)
class Hazard:
    """A cumulative hazard of (t / scale)^shape x exp(slopes . (X3, X4, X5)).

    The slopes and the rates of exponential censoring are listed for classes 1 to 4.
    """

    shape: float
    scale: float
    slopes: tuple[tuple[float, float, float], ...]
    light: tuple[float, ...]
    heavy: tuple[float, ...]

    def cumulative(self, time: Floats) -> Floats:
        """The baseline cumulative hazard."""
        return np.asarray((time / self.scale) ** self.shape)

    def time_at(self, cumulative: Floats) -> Floats:
        """The inverse of :meth:`cumulative`."""
        return np.asarray(self.scale * cumulative ** (1 / self.shape))

    def relative_risk(self, classes: Ints, covariates: Floats) -> Floats:
        """The hazard ratio of each row of X3, X4 and X5 in its class."""
        return np.asarray(np.exp((np.array(self.slopes)[classes - 1] * covariates).sum(axis=1)))

    def censoring_rate(self, censoring: str, classes: Ints) -> Floats:
        """The rate of ``"light"`` or ``"heavy"`` censoring in each class given."""
        return np.array(self.light if censoring == "light" else self.heavy)[classes - 1]


HAZARDS = {
    "exponential": Hazard(
        shape=1.0,
        scale=10.0,
        slopes=((0, 0, 0), (0.56, 0.56, 0.09), (0.92, 0.92, 0.15), (1.46, 1.46, 0.24)),
        light=(0.026, 0.048, 0.086, 0.156),
        heavy=(0.114, 0.232, 0.396, 0.74),
    ),
    "weibull-d": Hazard(
        shape=0.9,
        scale=1.0,
        slopes=((-1.17, -1.17, -0.19), (-0.66, -0.66, -0.11), (-0.55, -0.55, -0.09), (0, 0, 0)),
        light=(0.024, 0.072, 0.084, 0.238),
        heavy=(0.13, 0.318, 0.384, 0.956),
    ),
    "weibull-i": Hazard(
        shape=3.0,
        scale=2.0,
        slopes=((-3.22, -3.22, -0.54), (-2.26, -2.26, -0.38), (-1.53, -1.53, -0.26), (0, 0, 0)),
        light=(0.024, 0.04, 0.076, 0.19),
        heavy=(0.084, 0.168, 0.224, 0.64),
    ),
}
