"""The fitted object's tables, and predictions from it."""

import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from threadpoolctl import threadpool_info

from jlctree.base.errors import DataError, SettingError
from jlctree.mixed import MixedFit, fit_mixed, population_mean, subject_effects_from
from tests.mixed.problems import generated
from tests.shared import ROOT

BASE = generated(5, subjects=40, leaves=3, q=2)
BASE["y"] += np.cos(BASE["subject"]) + BASE["leaf"] ** 2
Y, X, Z, LEAF, SUBJECT = (BASE[key] for key in ("y", "x", "z", "leaf", "subject"))
LABELS = np.array([f"s{code}" for code in range(40)])


@pytest.fixture(scope="module")
def fit():
    return fit_mixed(**BASE, leaf_labels=(3, 4, 5), subject_labels=LABELS, subject_name="id")


def test_effects_carry_their_labels(fit):
    assert list(fit.ranef["node"].index) == [3, 4, 5]
    assert list(fit.ranef["node"].columns) == ["z0", "z1"]
    assert list(fit.ranef["id"].index) == list(LABELS)
    assert_array_equal(fit.ranef["id"]["(Intercept)"], fit.subject_effects)


def test_subject_column_named_node_keeps_its_own_group():
    assert list(fit_mixed(**BASE, subject_name="node").ranef) == ["node.1", "node"]


def test_intervals_are_normal_for_reml_and_students_for_least_squares(fit):
    plain = fit_mixed(**BASE | {"z": None, "subject": None})
    for one, law in ((fit, stats.norm), (plain, stats.t(len(Y) - X.shape[1]))):
        limits = one.conf_int(alpha=0.1)
        assert_allclose(limits["upper"], one.params + law.ppf(0.95) * one.bse)
        assert_allclose(limits.mean(axis=1), one.tvalues * one.bse)
    with pytest.raises(SettingError, match="alpha"):
        fit.conf_int(alpha=5)


def test_summary_reports_the_fit(fit):
    summary = fit.summary()
    fixed, variances, correlations = summary.tables
    assert_array_equal(fixed["coef"], fit.params)
    assert list(variances["group"]) == ["id", "node", "node", "Residual"]
    (a, b), (_, c) = fit.leaf_covariance
    assert correlations["correlation"].item() == pytest.approx(b / np.sqrt(a * c))
    for text in (summary.as_text(), summary.as_html(), repr(fit)):
        assert f"REML fit to {len(Y)} rows, 40 subjects, 3 leaves" in text
    assert ("is singular" in summary.as_text()) == fit.singular


def test_changing_a_table_leaves_the_fit_alone(fit):
    before = pickle.dumps(fit)
    for table in (fit.params, fit.cov_params(), *fit.ranef.values()):
        table.iloc[0] = 99.0
    assert pickle.dumps(fit) == before


def test_fit_holds_no_rows_and_can_be_extended(fit):
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class WithFormula(MixedFit):
        formula: str

    assert all(len(Y) not in np.shape(value) for value in vars(fit).values())
    extended = WithFormula(formula="y ~ 1", **vars(pickle.loads(pickle.dumps(fit))))
    assert str(extended.summary()) == str(fit.summary())


def test_population_mean_is_unknown_only_where_a_row_is(fit):
    x, z, leaf = X[:5].copy(), Z[:5].copy(), LEAF[:5].copy()
    expected = x @ fit.params + (z * fit.ranef["node"].to_numpy()[leaf]).sum(axis=1)
    x[0, 1], z[1, 1], leaf[2], expected[:3] = np.nan, np.nan, -1, np.nan
    assert_allclose(population_mean(fit, x, z, leaf), expected)
    assert population_mean(fit, x[:0], z[:0], leaf[:0]).shape == (0,)


def test_new_subjects_effects_shrink_their_mean_residuals(fit):
    effects = subject_effects_from(fit, np.array([1, 3, np.nan, np.nan]), np.array([2, 2, 2, 0]), 4)
    share = fit.subject_variance / (fit.subject_variance + fit.sigma**2 / 2)
    assert 0 < share < 1
    assert_allclose(effects, [0, 0, 2 * share, 0])
    without = fit_mixed(**BASE | {"subject": None})
    assert_array_equal(subject_effects_from(without, Y, SUBJECT, 40), np.zeros(40))


def test_prediction_refuses_arrays_that_do_not_match(fit):
    for x, z, leaf in ((X[:, 1:], Z, LEAF), (X, None, LEAF), (X, Z[:1], LEAF), (X, Z, LEAF + 3)):
        with pytest.raises(DataError):
            population_mean(fit, x, z, leaf)
    with pytest.raises(DataError, match="from 0 to 9"):
        subject_effects_from(fit, Y, SUBJECT, 10)


def test_fit_leaves_its_input_and_the_blas_threads_alone():
    before = pickle.dumps(BASE), threadpool_info()
    fit_mixed(**BASE)
    assert (pickle.dumps(BASE), threadpool_info()) == before


def test_mixed_fit_loads_no_slow_library():
    code = (
        "import sys, numpy as np; from jlctree.mixed import fit_mixed; i = np.arange(60); "
        "x = np.ones((60, 1)); "
        "fit_mixed(np.cos(i), x, ['1'], z=x, z_names=['1'], leaf=i % 3, subject=i // 4); "
        "print([name for name in ('statsmodels', 'scipy.optimize') if name in sys.modules])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT)
    assert done.stdout.strip() == "[]", done.stderr
