import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jlctree
from jlctree import datasets
from jlctree.datasets.cohort import AGE_CUTS
from tests.shared import ROOT, shared_data

NAMES = ["data_timevar", "data_timeinv", "paquid_like"]
TESTS = ["MMSE", "BVRT", "IST", "HIER", "CESD"]


def stream_is_the_one_that_made_the_files():
    rng = np.random.default_rng(1)
    draws = [rng.random, rng.normal, rng.exponential, rng.poisson]
    total = sum(draw(size=1000).sum() for draw in draws)
    total += rng.integers(0, 5, 1000).sum() + rng.beta(1.0, 2.1, 1000).sum()
    return total == pytest.approx(4907.0067902, abs=1e-6)


@pytest.mark.parametrize("name", NAMES)
def test_the_files_are_what_the_generators_give(name):
    made = runpy.run_path(str(ROOT / "data" / "make_datasets.py"))["tables"]()[name]
    bundled = getattr(datasets, name)()
    assert bundled.dtypes.equals(made.dtypes)
    if stream_is_the_one_that_made_the_files():
        pd.testing.assert_frame_equal(bundled, made, rtol=0, atol=2e-8)
        return
    for column in bundled:
        samples = (table.groupby("ID")[column].last().dropna() for table in (bundled, made))
        assert stats.ks_2samp(*samples).pvalue > 1e-5


@pytest.mark.parametrize("name", NAMES)
def test_they_have_the_columns_of_rs_sets_and_none_of_their_rows(name):
    ours, theirs = getattr(datasets, name)(), shared_data(f"{name.removesuffix('_like')}.csv")
    assert ours.dtypes.equals(theirs.dtypes)
    assert ours.drop(columns="ID").round(4).merge(theirs.round(4)).empty


def test_each_call_gives_a_fresh_table():
    datasets.data_timevar().pop("y")
    assert "y" in datasets.data_timevar()


def test_paquid_like_resembles_the_real_cohort():
    ours, real = datasets.paquid_like(), shared_data("paquid.csv")
    assert (ours.min() >= real.min() - 0.5).all()
    assert (ours.max() <= real.max() + 2).all()
    assert ((ours.mean() - real.mean()).abs() < 0.25 * real.std()).all()
    np.testing.assert_allclose(ours[TESTS].isna().mean(), real[TESTS].isna().mean(), atol=0.025)
    assert stats.ks_2samp(ours.age - ours.age_init, real.age - real.age_init).statistic < 0.1
    assert len(ours) == pytest.approx(len(real), rel=0.1)


def test_paquid_like_dates_dementia_between_visits_and_censoring_at_the_last():
    subjects = (
        datasets.paquid_like()
        .groupby("ID")
        .agg(first=("age", "min"), last=("age", "max"), end=("agedem", "max"), dem=("dem", "max"))
    )
    ill, well = subjects[subjects.dem == 1], subjects[subjects.dem == 0]
    assert ((ill["first"] < ill.end) & (ill.end < ill["last"])).all()
    assert (well.end == well["last"]).all()


@pytest.mark.filterwarnings("ignore::jlctree.base.errors.JLCTreeWarning")
def test_the_papers_main_tree_finds_the_planted_age_classes():
    fit = jlctree.jlctree(
        survival="Surv(tstart, tstop, death) ~ CEP + male + BVRT + IST + HIER + CESD"
        " + poly(age_init, degree=2, raw=TRUE)",
        classmb="~ CEP + male + age + BVRT + IST + HIER + CESD",
        fixed="normMMSE ~ CEP + poly(age65, degree=2, raw=TRUE)",
        subject="id",
        data=datasets.prepare_paquid(datasets.paquid_like()),
        parms={"min.nevents": 5, "fity": False, "fits": False},
        control={"cp": -np.inf},
    )
    rules = {f"age{side}{cut}" for cut in AGE_CUTS for side in ("< ", ">=")}
    assert set(fit.tree.frame["rule"]) == {"root", *rules}
