"""Effects that are dropped, columns that are aliased, and input that cannot be fitted."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jlctree.base.errors import AliasedColumnWarning, DataError, FitError, JLCTreeWarning
from jlctree.mixed import fit_mixed
from tests.mixed.oracles import dense_reml
from tests.mixed.problems import arguments_for, fitted_values, generated

BASE = generated(5, subjects=40, leaves=4, q=2)
N = len(BASE["y"])
Y, X, Z, LEAF, SUBJECT = (BASE[key] for key in ("y", "x", "z", "leaf", "subject"))
NEITHER = {"z": None, "subject": None}


@pytest.mark.parametrize(
    ("change", "groups"),
    [
        ({}, ["subject", "node"]),
        ({"z": None}, ["subject"]),
        ({"z": Z[:, :0], "z_names": []}, ["subject"]),
        ({"leaf": 0 * LEAF}, ["subject"]),
        ({"subject": None}, ["node"]),
        ({"subject": np.arange(N)}, ["node"]),
        ({"leaf": 0 * LEAF, "subject": np.arange(N)}, []),
    ],
)
def test_effects_are_dropped_by_rs_rules(change, groups):
    fit = fit_mixed(**BASE | change)
    assert list(fit.ranef) == groups
    assert list(fit.varcorr["grp"].unique()) == [*groups, "Residual"]
    assert (fit.subject_effects is None) == ("subject" not in groups)
    assert (fit.reml_criterion is None) == (not groups)


def test_least_squares_is_indifferent_to_units():
    units = 1e9 ** np.arange(X.shape[1])
    fit = fit_mixed(**arguments_for(Y, X * units))
    beta, (square,), *_ = np.linalg.lstsq(X, Y, rcond=None)
    assert_allclose(fit.params * units, beta)
    assert fit.sigma == pytest.approx(np.sqrt(square / (N - len(beta))))
    assert_allclose(fit.bse * units, fit.sigma * np.sqrt(np.linalg.inv(X.T @ X).diagonal()))


@pytest.mark.parametrize("change", [{}, NEITHER])
def test_later_aliased_columns_get_no_coefficient(change):
    x = np.column_stack([np.zeros(N), X[:, :2], X[:, :2] @ [3, -2], X[:, 2:]])
    padded, plain = arguments_for(Y, x, Z, LEAF, SUBJECT) | change, fit_mixed(**BASE | change)
    with pytest.warns(AliasedColumnWarning, match="no coefficient for x0, x3"):
        fit = fit_mixed(**padded)
    assert list(fit.params.index[fit.params.isna()]) == ["x0", "x3"]
    assert_allclose(fit.conf_int().dropna(), plain.conf_int())
    assert_allclose(fitted_values(padded, fit), fitted_values(BASE | change, plain))
    assert "! The marker model has no coefficient for x0, x3" in str(fit.summary())


def test_no_fixed_columns():
    arguments = arguments_for(Y, X[:, :0], Z, LEAF, SUBJECT)
    fit = fit_mixed(**arguments)
    dense = dense_reml(arguments, fit.leaf_covariance, fit.subject_variance, fit.sigma)
    assert fit.params.empty
    assert fit.reml_criterion == pytest.approx(dense.criterion, abs=1e-8)
    assert fit_mixed(**arguments | NEITHER).sigma == pytest.approx(np.sqrt(np.mean(Y**2)))


def test_collinear_random_column_gets_no_variance():
    arguments = arguments_for(Y, X, np.column_stack([Z, Z @ [2, 5]]), LEAF, SUBJECT)
    with pytest.warns(AliasedColumnWarning, match=r"variance of \(z2 \| node\)"):
        fit = fit_mixed(**arguments)
    assert fit.singular
    assert not fit.ranef["node"]["z2"].any()
    assert fit.reml_criterion == pytest.approx(fit_mixed(**BASE).reml_criterion, abs=1e-8)


def test_leaves_that_are_fixed_effects_too():
    leaf = LEAF % 2
    arguments = arguments_for(Y, np.column_stack([X, leaf]), Z[:, :1], leaf, SUBJECT)
    with pytest.warns(AliasedColumnWarning, match=r"variance of \(z0 \| node\)"):
        fit = fit_mixed(**arguments)
    assert fit.leaf_covariance.item() == 0
    assert_allclose(fit.conf_int(), fit_mixed(**arguments | {"z": None}).conf_int())


@pytest.mark.parametrize("count", [1, 3])
def test_subjects_that_are_fixed_effects_too(count):
    subject = SUBJECT % count
    arguments = arguments_for(Y, np.eye(count)[subject], Z, LEAF, subject)
    with pytest.warns(AliasedColumnWarning, match=r"variance of \(\(Intercept\) \| subject\)"):
        fit = fit_mixed(**arguments)
    assert fit.subject_variance == 0
    assert_allclose(fit.conf_int(), fit_mixed(**arguments | {"subject": None}).conf_int())


def test_random_term_constant_within_leaves():
    z = np.column_stack([np.ones(N), LEAF % 2])
    with pytest.warns(AliasedColumnWarning, match="Several covariances"):
        fit = fit_mixed(**arguments_for(Y + LEAF, X, z, LEAF, SUBJECT))
    assert fit.converged


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.zeros(N)}, "exactly, by the fixed effects"),
        ({"y": 0.1 + X[:, 1]}, "exactly, by the fixed effects"),
        ({"y": np.full(N, 0.1), **NEITHER}, "exactly, by the fixed effects"),
        ({"y": LEAF * Z[:, 1]}, "by the fixed and leaf effects"),
        ({"y": np.cos(SUBJECT)}, "a level for each subject"),
        (arguments_for(Y[:2], np.vander([1.0, 2], 3)), "3 fixed coefficients and only 2 rows"),
        (arguments_for(Y[:4], X[:4, :1], Z[:4], np.arange(4) // 2), "as many .* as rows"),
    ],
)
def test_no_residual_variance_is_an_error(change, message):
    with pytest.raises(FitError, match=message):
        fit_mixed(**BASE | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": Y[:0]}, "at least one row"),
        ({"y": np.where(LEAF, Y, np.nan)}, "marker has missing or infinite values in y"),
        ({"z": Z * [1, -np.inf]}, "random design has missing or infinite values in z1"),
        ({"z": Z * [1e200, 1]}, "too large or too small to compute with in z0"),
        ({"x": X[1:]}, "fixed design has shape"),
        ({"z_names": ["one"]}, "random design has shape"),
        ({"leaf": LEAF + 1}, "codes in leaf must run from 0"),
        ({"subject": SUBJECT - 1}, "codes in subject must run from 0"),
        ({"subject": SUBJECT * 1.0}, "one integer code"),
        ({"leaf_labels": (2, 3)}, "4 codes, but leaf_labels has 2"),
        ({"subject_labels": np.arange(3)}, "40 codes, but subject_labels has 3"),
    ],
)
def test_bad_arrays_are_named(change, message):
    with pytest.raises(DataError, match=message):
        fit_mixed(**BASE | change)


@settings(max_examples=60)
@given(st.integers(0, 10_000), st.integers(1, 14), st.integers(0, 3), st.integers(1, 3))
def test_tiny_data_give_a_right_answer_or_say_why_not(seed, n, p, q):
    rng = np.random.default_rng(seed)
    columns = np.column_stack([np.ones(n), rng.integers(2, size=n), rng.normal(size=n)])
    leaf, subject = (np.unique(rng.integers(k, size=n), return_inverse=True)[1] for k in (3, 4))
    arguments = arguments_for(rng.normal(size=n), columns[:, :p], columns[:, :q], leaf, subject)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", JLCTreeWarning)
        try:
            fit = fit_mixed(**arguments)
        except FitError as error:
            assert "leaves nothing to estimate" in str(error)
            return
    if fit.converged:
        arguments["x"] = arguments["x"][:, fit.params.notna()]
        dense = dense_reml(arguments, fit.leaf_covariance, fit.subject_variance, fit.sigma)
        assert_allclose(fit.params.dropna(), dense.beta, rtol=1e-4, atol=1e-6)
