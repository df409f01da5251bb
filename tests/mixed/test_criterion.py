"""The fast criterion against algebra, the dense formula, and other libraries."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jlctree.mixed import fit_mixed, strata
from jlctree.mixed.chart import Chart
from tests.mixed.oracles import dense_reml
from tests.mixed.problems import arguments_for, generated, reduced

seeds = st.integers(0, 10_000)


@pytest.mark.parametrize("role", ["subject", "leaf"])
def test_balanced_groups_give_the_analysis_of_variance(role):
    # Means 2, 5 and 11: the mean squares are 42 between and 2 within, so the variance is 20.
    y, ones, group = np.array([1.0, 3, 4, 6, 10, 12]), np.ones((6, 1)), np.arange(6) // 2
    fit = fit_mixed(**arguments_for(y, ones, ones, **{role: group}))
    assert_allclose(fit.varcorr["vcov"], [20, 2])
    assert_allclose([fit.params.item(), fit.bse.item()], [6, np.sqrt(42 / 6)])
    (effects,) = fit.ranef.values()
    assert_allclose(effects.iloc[:, 0], np.array([-4, -1, 5]) * 40 / 42)
    assert fit.reml_criterion == pytest.approx(np.log(2**3 * 42**2 * 6 * (2 * np.pi) ** 5) + 5)
    assert not fit.singular


def test_groups_closer_than_chance_have_a_variance_of_exactly_zero():
    y = np.array([1.0, 5, 2, 4.5, 0, 6])
    fit = fit_mixed(**arguments_for(y, np.ones((6, 1)), subject=np.arange(6) // 2))
    assert fit.singular
    assert fit.subject_variance == 0
    assert fit.sigma == pytest.approx(y.std(ddof=1))


@given(seeds, st.sampled_from([{}, {"z": None}, {"subject": None}]))
def test_fit_equals_dense_formulas(seed, dropped):
    arguments = generated(seed, subjects=25) | dropped
    fit = fit_mixed(**arguments)
    dense = dense_reml(arguments, fit.leaf_covariance, fit.subject_variance, fit.sigma)
    assert fit.reml_criterion == pytest.approx(dense.criterion, abs=1e-7)
    assert_allclose(fit.params, dense.beta, atol=1e-8)
    assert_allclose(fit.cov_params(), dense.covariance, rtol=1e-7, atol=1e-10)
    if fit.leaf_effects is not None:
        assert_allclose(fit.leaf_effects, dense.leaf_effects, atol=1e-8)
    if fit.subject_effects is not None:
        assert_allclose(fit.subject_effects, dense.subject_effects, atol=1e-8)


@given(seeds)
def test_no_nearby_variances_do_better(seed):
    arguments, rng = generated(seed, subjects=15), np.random.default_rng(seed)
    fit = fit_mixed(**arguments)
    q = len(fit.z_names)
    for size in np.repeat([1e-1, 1e-3], 4):
        turn, extra = np.eye(q) + size * rng.normal(size=(q, q)), size * rng.normal(size=q)
        nearby = dense_reml(
            arguments,
            turn @ fit.leaf_covariance @ turn.T + np.outer(extra, extra),
            abs(fit.subject_variance + size * rng.normal()),
            fit.sigma * (1 + size * rng.normal()),
        )
        assert nearby.criterion > fit.reml_criterion - 1e-9


@given(seeds)
def test_derivatives_equal_differences(seed):
    chart, rng = Chart(reduced(generated(seed, subjects=25))), np.random.default_rng(seed)
    q = len(chart.basis)
    points = chart.locate(np.full(5, 0.8), np.tile(rng.normal(size=(q, q)), (5, 1, 1)))
    _, gradient, hessian = chart.expand(points)
    direction, h = rng.normal(size=gradient.shape[1]), 1e-3
    values = chart.expand(chart.move(points, np.outer(h * np.arange(-2, 3), direction))).value
    slope = values @ [1, -8, 0, 8, -1] / (12 * h)
    curvature = values @ [-1, 16, -30, 16, -1] / (12 * h**2)
    assert gradient[0] @ direction == pytest.approx(slope, abs=1e-6)
    assert direction @ hessian[0] @ direction == pytest.approx(curvature, abs=1e-4)


@pytest.mark.parametrize("dropped", [{}, {"subject": None}])
def test_rows_taken_in_blocks_give_the_same_fit(monkeypatch, dropped):
    arguments = generated(3, subjects=60, leaves=4, q=2) | dropped
    whole = fit_mixed(**arguments)
    monkeypatch.setattr(strata, "_BLOCK", 7)
    in_blocks = fit_mixed(**arguments)
    assert in_blocks.reml_criterion == pytest.approx(whole.reml_criterion, abs=1e-9)
    assert_allclose(in_blocks.params, whole.params, atol=1e-9)


def test_subject_effect_alone_equals_statsmodels():
    from statsmodels.regression.mixed_linear_model import MixedLM

    arguments = generated(2, subjects=40) | {"z": None}
    arguments["y"] += np.cos(arguments["subject"])
    fit = fit_mixed(**arguments)
    theirs = MixedLM(arguments["y"], arguments["x"], arguments["subject"]).fit(gtol=1e-8)
    assert fit.reml_criterion == pytest.approx(-2 * theirs.llf, abs=1e-7)
    assert_allclose(fit.params, theirs.fe_params, atol=1e-5)
    assert fit.subject_variance == pytest.approx(theirs.cov_re.item(), rel=1e-4)


def test_crossed_effects_equal_mixedlm():
    mixedlm = pytest.importorskip("mixedlm")
    rng = np.random.default_rng(0)
    leaf, subject, t = rng.integers(10, size=300), np.arange(300) // 5, rng.normal(size=300)
    x = np.column_stack([np.ones(300), t])
    y = (x * rng.normal(size=(10, 2))[leaf]).sum(axis=1) + np.cos(subject) + rng.normal(size=300)
    fit = fit_mixed(**arguments_for(y, x, x, leaf, subject))
    data = pd.DataFrame({"y": y, "t": t, "node": leaf, "id": subject})
    theirs = mixedlm.lmer("y ~ t + (t | node) + (1 | id)", data)
    assert fit.reml_criterion == pytest.approx(theirs.deviance, abs=1e-4)
    assert_allclose(fit.params, theirs.beta, atol=1e-3)
