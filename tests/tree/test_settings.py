import math

import pytest
from pytest import approx

from jlctree import SettingError, jlctree_control, rpart_control
from tests.planted import fit_with, usual_fit


def test_min_nevents_counts_terms_unless_it_comes_from_jlctree_control():
    surv = "Surv(time_L, time_Y, delta) ~ "
    assert usual_fit().parms["min.nevents"] == 3
    assert fit_with(survival=surv + "poly(X4, 2) + X3").parms.min_nevents == 2
    assert fit_with(survival=surv + "1").parms.min_nevents == 1
    assert fit_with(parms=jlctree_control(maxng=2)).parms["min_nevents"] == 5


def test_minsplit_and_minbucket_follow_each_other():
    pairs = [rpart_control(**given) for given in ({}, {"minbucket": 60}, {"minsplit": 50})]
    assert [(each.minsplit, each.minbucket) for each in pairs] == [(20, 7), (180, 60), (50, 17)]
    assert dict(rpart_control(30, 4, "-Inf"))["cp"] == -math.inf


def test_each_control_setting_takes_effect():
    def frame(**control):
        return fit_with(classmb="~ X1 + X2 + X4", parms={"maxng": 30}, control=control).tree.frame

    assert frame(minbucket=150)["n"].min() >= 150
    assert frame(minsplit=500, minbucket=5).query("var != '<leaf>'")["n"].min() >= 500
    assert frame(maxdepth=1).index.tolist() == [1, 2, 3]
    assert frame(cp=0.2).query("var != '<leaf>'")["complexity"].min() > 0.2
    assert frame(maxcompete=1)["ncompete"].max() == 1
    assert frame(maxsurrogate=0)["nsurrogate"].max() == 0
    assert frame(xval=0, surrogatestyle=1).equals(frame())


def test_switched_off_models_are_none():
    fit = fit_with(parms={"fity": False, "fits": False})
    models = fit.lmmmodel, fit.coxphmodel_diffh, fit.coxphmodel_diffs, fit.coxphmodel_diffh_diffs
    assert models == (None,) * 4
    assert "Leaves" in str(fit.summary())


def test_the_default_threshold_follows_the_degrees_of_freedom():
    two = ["y ~ 1", "X4 ~ 1"]
    call = {"survival": "Surv(time_L, time_Y, delta) ~ X3", "fixed": two}
    assert usual_fit().parms.stop_thre == 3.84
    assert fit_with(**call).parms.stop_thre == approx(-2 * math.log(0.05))
    assert fit_with(**call, parms=jlctree_control()).parms.stop_thre == approx(5.9915, abs=1e-4)
    assert fit_with(**call, parms={"stop.thre": 3.84}).parms.stop_thre == 3.84


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parms": {"min.nevent": 3}}, "Did you mean 'min.nevents'"),
        ({"parms": {"stop_thresh": 3}}, "Did you mean 'stop_thre'"),
        ({"parms": {"cp": 0}}, "belongs in control"),
        ({"control": {"maxng": 2}}, "belongs in parms"),
        ({"parms": {"min.nevents": 3, "min_nevents": 4}}, "twice"),
        ({"parms": {"maxng": 0}}, "maxng.*at least 1"),
        ({"parms": {"maxng": 2.5}}, "whole number"),
        ({"parms": {"test.stat": "score"}}, "'lrt', 'wald'"),
        ({"parms": {"stable": "no"}}, "True or False"),
        ({"parms": {"stop.thre": math.nan}}, "must be a number"),
        ({"parms": {"max_cuts": 1}}, "max_cuts"),
        ({"parms": [4]}, "must be a dict"),
        ({"control": {"maxdepth": 31}}, "maxdepth"),
        ({"na_action": "drop"}, "na_action"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"subject": 3}, "subject"),
    ],
)
def test_a_bad_setting_is_named(changes, message):
    with pytest.raises(SettingError, match=message):
        fit_with(**changes)
