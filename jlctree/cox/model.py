"""The fitted Cox model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jlctree.base.arguments import flag, level
from jlctree.base.arrays import Bools, Floats, Ints
from jlctree.base.distributions import chi2_p, normal_critical, normal_p
from jlctree.base.errors import FitError, counted, first_few
from jlctree.base.storable import storable
from jlctree.base.summary import Block, Note, Summary, Table, format_number, format_p
from jlctree.cox.baseline import Baseline, baseline_of
from jlctree.cox.concordance import concordance
from jlctree.cox.estimate import estimate
from jlctree.cox.risk_sets import risk_sets


@storable("cox_fit")
@dataclass(frozen=True, eq=False, repr=False)
class CoxFit:
    """A Cox model with Efron's ties.

    ``loglik`` is (null, fitted). ``infinite`` names the coefficients that run off to infinity.
    """

    _title: str
    _names: tuple[str, ...]
    _beta: Floats
    _variance: Floats
    _baseline: Baseline
    _strata: tuple[int, ...]
    loglik: tuple[float, float]
    concordance: float
    iterations: int
    converged: bool
    infinite: tuple[str, ...]
    nobs: int
    nevent: int

    @property
    def params(self) -> pd.Series:
        """The log hazard ratios; NaN where a column is aliased."""
        return self._series(self._beta, "coef")

    @property
    def bse(self) -> pd.Series:
        """Their standard errors; 0 where a column is aliased, as in R."""
        return self._series(np.sqrt(self._variance.diagonal()), "se")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided Wald p-values."""
        return self._series(normal_p((self.params / self.bse).to_numpy()), "p")

    def cov_params(self) -> pd.DataFrame:
        """The inverse of the information."""
        return pd.DataFrame(self._variance.copy(), list(self._names), list(self._names))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Wald intervals for the log hazard ratios, as the columns ``lower`` and ``upper``."""
        reach = normal_critical(1 - level("alpha", alpha)) * self.bse
        return pd.DataFrame({"lower": self.params - reach, "upper": self.params + reach})

    def baseline_hazard(self, centered: bool = False) -> pd.DataFrame:
        """The cumulative ``hazard`` at each event ``time``, by ``strata`` if there are any.

        It is for covariates of 0, or with ``centered`` for their means in each stratum.
        """
        base = self._baseline
        x = base.centre if flag("centered", centered) else np.zeros_like(base.centre)
        strata = np.repeat(np.arange(base.n_strata), np.diff(base.offsets))
        hazard = base.cumulate(base.hazard)[base.places(strata, base.times)]
        table = pd.DataFrame({"hazard": hazard * self._risk(x[strata], strata), "time": base.times})
        return table.assign(strata=np.array(self._strata)[strata]) if self._strata else table

    def summary(self) -> Summary:
        """Coefficients, hazard ratios and tests."""
        return Summary(self._title, self._blocks())

    def __repr__(self) -> str:
        return str(self.summary())

    def _series(self, values: Floats, name: str) -> pd.Series:
        return pd.Series(values, index=list(self._names), name=name, dtype=float, copy=True)

    def _risk(self, x: Floats, strata: Ints) -> Floats:
        """The multiple of the stored baseline for each row of ``x``."""
        predictor = linear_predictor((x - self._baseline.centre[strata]).T, self._beta)
        return np.exp(np.minimum(predictor - self._baseline.shift, 700.0))

    def _table(self) -> pd.DataFrame:
        return hazard_ratio_table(self.params, self.bse)

    def _trouble(self) -> str:
        """Why the estimates are not to be trusted, or nothing."""
        if self.infinite:
            return (
                f"Infinite coefficient for {first_few(self.infinite)}: the likelihood keeps rising "
                "as it grows, so the value and standard error shown mean nothing."
            )
        return "" if self.converged else f"No convergence in {self.iterations} iterations."

    def _blocks(self) -> tuple[Block, ...]:
        df, gain = int(np.isfinite(self._beta).sum()), 2 * (self.loglik[1] - self.loglik[0])
        facts = f"{counted(self.nobs, 'row')}, {counted(self.nevent, 'event')}. "
        facts += f"Log likelihood {self.loglik[1]:.2f}, concordance {self.concordance:.3f}."
        if df:
            p = format_p(float(chi2_p(max(gain, 0.0), df)))
            facts += f" Likelihood ratio test {format_number(gain)} on {df} df, p {p}."
        blocks: list[Block] = [Table(self._table())] if self._names else []
        blocks.append(Note(facts))
        if df < len(self._names):
            blocks.append(Note("NA marks a column that the others, or the strata, account for."))
        return (*blocks, Note(self._trouble(), flag=True)) if self._trouble() else tuple(blocks)


def hazard_ratio_table(beta: pd.Series, se: pd.Series) -> pd.DataFrame:
    """Coefficients with their hazard ratios, 95% intervals and Wald p-values."""
    se = se.where(beta.notna())
    reach = normal_critical(0.95) * se
    with np.errstate(over="ignore"):
        ratios = {"HR": np.exp(beta), "lower": np.exp(beta - reach), "upper": np.exp(beta + reach)}
    return pd.DataFrame({"coef": beta, "se": se, **ratios, "p": normal_p((beta / se).to_numpy())})


def linear_predictor(x: Floats, beta: Floats) -> Floats:
    """beta @ x, column by column: BLAS can round equal rows differently, and break their tie."""
    predictor = np.zeros(x.shape[1])
    for column, coefficient in zip(x, np.nan_to_num(beta), strict=True):
        predictor += coefficient * column
    return predictor


def _centre_within(x: Floats, strata: Ints) -> Floats:
    """Take each stratum's means off ``x``, and return them.

    The likelihood does not change, but the strata's weights no longer lie hundreds of orders of
    magnitude apart. Going by one of its rows first makes a stratum's constant exactly 0.
    """
    _, firsts, sizes = np.unique(strata, return_index=True, return_counts=True)
    centre = x[:, firsts]
    for column, means in zip(x, centre, strict=True):
        column -= means[strata]
        rest = np.bincount(strata, column) / sizes
        column -= rest[strata]
        means += rest
    return centre.T


def fit_cox(
    title: str,
    names: Sequence[str],
    x: Floats,
    follow_up: tuple[Floats, Floats, Bools],
    strata: Ints | None = None,
    labels: Sequence[int] = (),
) -> CoxFit:
    """Fit ``x``, which has a row per covariate and is overwritten, to (start, stop, event).

    ``strata`` holds each row's position among the ``labels``.
    """
    event, risk = follow_up[2], risk_sets(*follow_up, strata)
    centre = np.zeros((1, len(x))) if strata is None else _centre_within(x, strata)
    fit = estimate(x, risk, event)
    solution = fit.solution
    if not np.isfinite(solution.loglik):
        raise FitError(
            f"{title} cannot be fitted: its likelihood overflows. Rescale extreme values of "
            f"{first_few(names)}, or switch the Cox models off with parms={{'fits': False}}."
        )
    return CoxFit(
        title,
        tuple(names),
        fit.beta,
        fit.variance,
        baseline_of(fit, risk, event, centre + solution.centre),
        () if strata is None else tuple(labels),
        loglik=(solution.null_loglik, solution.loglik),
        concordance=concordance(risk, event, linear_predictor(x, solution.beta)),
        iterations=solution.iterations,
        converged=bool(solution.converged),
        infinite=tuple(name for name, gone in zip(names, fit.infinite, strict=True) if gone),
        nobs=len(event),
        nevent=int(event.sum()),
    )
