import numpy as np
import pytest
from numpy.testing import assert_allclose

from jlctree.mixed import fit_mixed
from tests.mixed.oracles import dense_reml, lmer
from tests.mixed.problems import arguments_for, fitted_values, generated, paquid_fold, recorded
from tests.shared import reference, reference_names, shared_data

# lmer's default stops 0.0005 above the minimum on this fold, 0.15 standard errors from it. These
# are its coefficients with lmerControl(optimizer="bobyqa", optCtrl=list(rhoend=1e-10)).
FOLD_1_CONVERGED = [67.720268, 13.377784, -2.000775, -1.794006]


def layout(records):
    return [
        tuple(
            row[key] if isinstance(row.get(key), str) else "NA" for key in ("grp", "var1", "var2")
        )
        for row in records
    ]


@pytest.mark.parametrize("name", reference_names("fits"))
def test_recorded_fit(name):
    case = reference(f"fits/{name}")
    expected = case["expected"].get("lmmmodel")
    if expected is None:
        pytest.skip("recorded without a marker model")
    arguments = recorded(case)
    fit = fit_mixed(**arguments)
    assert fit.converged
    assert list(fit.params.index) == expected["terms"]
    assert fit.sigma == pytest.approx(expected["sigma"], rel=1e-4)
    head = expected["fitted_head"]
    assert_allclose(fitted_values(arguments, fit)[: len(head)], head, atol=0.01 * fit.sigma)
    if expected["class"] == "lm":
        assert fit.reml_criterion is None
        assert_allclose(fit.params, expected["coef"], rtol=1e-9)
        assert_allclose(fit.bse, expected["se"], rtol=1e-9)
        return
    assert -1e-3 < fit.reml_criterion - expected["reml_criterion"] < 1e-8
    coefficients = FOLD_1_CONVERGED if name == "paquid_fold1" else expected["coef"]
    assert (abs(fit.params - coefficients) / expected["se"]).max() < 0.1
    assert fit.singular == expected["singular"]
    assert layout(fit.varcorr.to_dict("records")) == layout(expected["varcorr"])
    if expected["reml_criterion"] - fit.reml_criterion < 1e-6:
        assert_allclose(fit.bse, expected["se"], rtol=1e-3)
        assert_allclose(fit.varcorr["vcov"], [row["vcov"] for row in expected["varcorr"]], 1e-2)
        if "node" in fit.ranef:
            effects = fit.ranef["node"].to_numpy().ravel()
            assert_allclose(effects, np.ravel(expected["ranef_node"]), atol=1e-3 * fit.sigma)


def test_paquid_optimum_lies_beyond_where_lmer_stops():
    case = reference("fits/paquid_jlct4")
    arguments = recorded(case)
    fit = fit_mixed(**arguments)
    gain = case["expected"]["lmmmodel"]["reml_criterion"] - fit.reml_criterion
    assert gain == pytest.approx(0.0006, abs=5e-5)
    assert fit.params["(Intercept)"] == pytest.approx(62.81, abs=0.005)
    dense = dense_reml(arguments, fit.leaf_covariance, fit.subject_variance, fit.sigma)
    assert fit.reml_criterion == pytest.approx(dense.criterion, abs=1e-7)


def assert_no_worse_than_lmer(problems, answers):
    agreed = 0
    for arguments, answer in zip(problems, answers, strict=True):
        fit = fit_mixed(**arguments)
        assert fit.converged
        assert fit.reml_criterion < answer["criterion"] + 1e-7
        if fit.reml_criterion > answer["criterion"] - 1e-5:
            agreed += 1
            assert (abs(fit.params - answer["coef"]) / answer["se"]).max() < 0.1
    assert agreed >= len(problems) / 3


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    """Twenty problems, then three with fewer, as many and more subjects than leaves."""
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 4))
    problems = [generated(seed) for seed in range(20)] + [
        arguments_for(rng.normal(size=200), x, x, np.arange(200) % 5, rng.integers(count, size=200))
        for count in (3, 5, 7)
    ]
    return list(zip(problems, lmer(problems, tmp_path_factory.mktemp("lmer")), strict=True))


def test_generated_problems(solved):
    assert_no_worse_than_lmer(*zip(*solved, strict=True))


def test_paquid_training_folds(tmp_path):
    data = shared_data("paquid_ltrc.csv")
    problems = [paquid_fold(data, fold, seed=0) for fold in (2, 4, 6, 8, 10)]
    assert_no_worse_than_lmer(problems, lmer(problems, tmp_path))


def test_groups_and_covariances_come_in_lmers_order(solved):
    for arguments, answer in solved[-3:]:
        fit = fit_mixed(**arguments | {"z_names": ["z1", "z2", "z3", "z4"]}, leaf_name="leaf")
        assert layout(fit.varcorr.to_dict("records")) == layout(answer["varcorr"])
