"""get_lrt and its kin, and rpart's callbacks."""

import math

import numpy as np
import pytest
from pytest import approx

from jlctree import (
    DataError,
    FormulaError,
    SettingError,
    get_lrt,
    get_node_val,
    get_wald,
    surve,
    survi,
    survs,
)
from tests import naive
from tests.planted import planted
from tests.shared import run_r

DATA = planted(150, 1).sort_values("a")
WITHOUT, WITH = "Surv(start, stop, event) ~ u", "Surv(start, stop, event) ~ y + u"
Y = DATA[["start", "stop", "event", "y", "u"]]


def test_statistics_equal_the_naive_ones():
    lrt, wald = (naive.statistic(DATA, ["y"], ["u"], 1, wald) for wald in (False, True))
    assert get_lrt(WITHOUT, WITH, DATA) == get_node_val(WITHOUT, WITH, DATA) == approx(lrt)
    assert get_wald(WITH, DATA) == get_node_val(WITHOUT, WITH, DATA, lrt=False) == approx(wald)
    assert surve(Y, np.ones(150), {"LTRC": True, "lrt": True}) == approx(
        {"label": lrt, "deviance": lrt}
    )
    assert surve(Y.iloc[:, 1:], None, {"test.stat": "wald"}).label == approx(wald)
    assert get_lrt(WITH, WITHOUT, DATA) == 0
    assert surve(Y, None, {"min.nevents": 150}).label == 0


def test_the_variance_bound_applies_to_unscaled_columns():
    tiny = DATA.assign(y=DATA.y / 1e6)
    assert get_lrt(WITHOUT, WITH, tiny) == math.inf
    assert get_lrt(WITHOUT, WITH, tiny, stable=False) == approx(get_lrt(WITHOUT, WITH, DATA))


def test_goodness_is_each_cuts_score():
    result = survs(Y, None, DATA.a, {"min.nevents": 20}, True)
    below = DATA.a <= 0.4
    parent, low, high = (
        naive.statistic(d, ["y"], ["u"], 1) for d in (DATA, DATA[below], DATA[~below])
    )
    assert len(result.goodness) == 149
    assert result.goodness[below.sum() - 1] == approx(parent - low - high + 20)
    assert result.direction[below.sum() - 1] == (-1 if low < high else 1)
    assert np.isneginf(result.goodness[np.diff(DATA.a) == 0]).all()


@pytest.mark.parametrize("threshold", [3.84, 1000])
def test_callbacks_equal_rs(tmp_path, threshold):
    DATA.to_csv(tmp_path / "d.csv", index=False)
    theirs = run_r(
        f"""d <- read.csv('{tmp_path / "d.csv"}'); w <- rep(1, 150)
        y <- as.matrix(d[c('start', 'stop', 'event', 'y', 'u')])
        p <- c(jlctree.control(min.nevents=8, stop.thre={threshold}), LTRC=TRUE, lrt=TRUE)
        list(pmax(survs(y, w, d$a, p, TRUE)$goodness, 0),
             pmax(survs(y, w, d$g, p, FALSE)$goodness, 0),
             survi(y, NULL, p, w)$summary(1.23456, 2.3456, 200, NULL, 4))""",
        ["jlctree"],
    )
    parms = {"min.nevents": 8, "stop.thre": threshold, "LTRC": True, "lrt": True}
    assert survs(Y, None, DATA.a, parms, True).goodness.clip(0) == approx(theirs[0], abs=1e-6)
    assert survs(Y, None, DATA.g, parms, False).goodness.clip(0) == approx(theirs[1], abs=1e-6)
    assert survi(Y, None, parms, None).summary(1.23456, 2.3456, 200, None, 4) == theirs[2]


def test_bad_arguments_are_named():
    with pytest.raises(FormulaError, match="same Surv"):
        get_lrt("Surv(stop, event) ~ u", WITH, DATA)
    with pytest.raises(DataError, match="must ascend"):
        survs(Y, None, DATA.b, None, True)
    with pytest.raises(SettingError, match="wt"):
        surve(Y, np.arange(150))
    with pytest.raises(DataError, match="0/1 event"):
        survi(Y[["stop", "y", "u"]])
