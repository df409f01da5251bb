import numpy as np
import pandas as pd
import pytest
from scipy import stats

from jlctree.base.errors import SettingError
from jlctree.datasets import simulate
from jlctree.datasets.classes import STRUCTURES, majority_class
from jlctree.datasets.hazards import HAZARDS
from jlctree.datasets.simulation import true_slopes, true_survival
from tests.shared import shared_data

COLUMNS = ["ID", "X1", "X2", "X3", "X4", "X5", "time_L", "time_Y", "delta", "y", "g"]
# (shape, scale) from the paper's appendix.
BASELINES = {"exponential": (1, 10), "weibull-d": (0.9, 1), "weibull-i": (3, 2)}


def last_rows(data):
    return data.drop_duplicates("ID", keep="last")


def share_in_majority(data, structure):
    return (data.g == majority_class(structure, data.X1.to_numpy(), data.X2.to_numpy())).mean()


def exposure(data, hazard):
    shape, scale = BASELINES[hazard]
    slopes = true_slopes(hazard).loc[data.g].to_numpy()
    risk = np.exp((slopes * data[["X3", "X4", "X5"]].to_numpy()).sum(axis=1))
    return risk * ((data.time_Y / scale) ** shape - (data.time_L / scale) ** shape)


@pytest.mark.parametrize("time_varying", [True, False])
@pytest.mark.parametrize("structure", STRUCTURES)
def test_rows_are_successive_intervals_with_at_most_a_final_event(structure, time_varying):
    data = simulate(300, structure, 0.7, "weibull-d", "heavy", time_varying, seed=1)
    follows = data.ID.duplicated()
    assert list(data.columns) == COLUMNS
    assert data.ID.unique().tolist() == list(range(1, 301))
    assert (data.time_L < data.time_Y).all()
    assert (data.time_L[follows] == data.time_Y.shift()[follows]).all()
    assert data.time_L[~follows].between(0, 1).all()
    assert data.delta.sum() == last_rows(data).delta.sum() > 0


def test_covariates_change_once_and_by_a_little():
    data = simulate(2000, seed=2)
    steps = data.groupby("ID").diff().dropna()
    assert set(data.groupby("ID").size()) == {1, 2}
    assert data.time_L[steps.index].between(1, 3).all()
    assert steps[["X1", "X2", "X4"]].abs().max().round(9).tolist() == [0.3, 0.3, 0.3]
    assert set(steps.X5) == {-1, 0, 1}
    assert set(data.X1) == set(np.arange(101) / 100)
    assert set(data.X4) == set(np.arange(11) / 10)
    assert set(data.X5) == {1, 2, 3, 4, 5}


def test_constant_covariates_come_with_three_measurements_on_average():
    by_subject = simulate(4000, p0=0.5, time_varying=False, seed=3).groupby("ID")
    assert by_subject.size().min() == 2
    assert by_subject.size().mean() == pytest.approx(3, abs=0.06)
    assert (by_subject[["X1", "X2", "X3", "X4", "X5", "g"]].nunique() == 1).all().all()


@pytest.mark.parametrize(
    ("structure", "points"),
    [
        ("tree", {(0.2, 0.2): 1, (0.2, 0.8): 2, (0.8, 0.2): 3, (0.8, 0.8): 4, (0.5, 0.8): 2}),
        ("linear", {(0.8, 0.1): 1, (1.0, 0.6): 2, (0.1, 0.6): 3, (0.6, 1.0): 4}),
        ("nonlinear", {(0.1, 0.1): 1, (0.1, 0.9): 2, (0.9, 0.5): 3, (0.1, 0.5): 4}),
        ("asymmetric", {(0.76, 0.5): 1, (0.75, 0.33): 2, (0.2, 0.68): 3, (0.2, 0.67): 4}),
        ("null", {(0.1, 0.1): 3, (0.9, 0.9): 3}),
    ],
)
def test_each_structure_divides_the_square_as_published(structure, points):
    x1, x2 = np.array(list(points)).T
    assert majority_class(structure, x1, x2).tolist() == list(points.values())


@pytest.mark.parametrize("p0", [0.25, 0.5, 0.6, 0.7, 0.85, 0.999, 1])
@pytest.mark.parametrize("structure", ["tree", "linear", "nonlinear", "asymmetric"])
def test_p0_is_about_the_chance_of_the_majority_class(structure, p0):
    data = simulate(6000, structure, p0, "exponential", time_varying=False, seed=4)
    share = share_in_majority(last_rows(data), structure)
    assert share == pytest.approx(p0, abs=0 if p0 == 1 else 0.035)


def test_the_null_structure_has_one_class_whatever_p0():
    assert set(simulate(200, "null", p0=0.5, seed=5).g) == {3}


@pytest.mark.parametrize("time_varying", [True, False])
@pytest.mark.parametrize("hazard", HAZARDS)
def test_the_hazard_summed_from_entry_to_the_event_is_a_unit_exponential(hazard, time_varying):
    data = simulate(8000, "tree", 0.7, hazard, "none", time_varying, seed=6)
    assert last_rows(data).delta.all()
    assert stats.kstest(exposure(data, hazard).groupby(data.ID).sum(), "expon").pvalue > 0.001


@pytest.mark.parametrize(("censoring", "share"), [("light", 0.2), ("heavy", 0.5)])
@pytest.mark.parametrize("hazard", HAZARDS)
def test_the_share_censored_is_the_papers(hazard, censoring, share):
    data = simulate(8000, hazard=hazard, censoring=censoring, time_varying=False, seed=7)
    assert 1 - last_rows(data).delta.mean() == pytest.approx(share, abs=0.05)


def test_the_marker_has_class_means_and_a_subject_effect():
    data = simulate(5000, seed=8)
    residual = data.y - data.g.map({1: 0, 2: 1, 3: 1, 4: 2})
    assert residual.groupby(data.g).mean().abs().max() < 0.02
    assert residual.std() == pytest.approx(np.hypot(0.2, 0.1), rel=0.03)
    assert residual.groupby(data.ID).diff().std() == pytest.approx(0.1 * 2**0.5, rel=0.04)


@pytest.mark.parametrize(("name", "p0"), [("data_timevar", 0.85), ("data_timeinv", 1)])
def test_the_authors_draws_could_be_ours(name, p0):
    theirs = shared_data(f"{name}.csv")
    ours = simulate(20_000, p0=p0, time_varying=name == "data_timevar", seed=9)
    assert share_in_majority(theirs, "tree") == pytest.approx(p0, abs=0 if p0 == 1 else 0.03)
    for column in ("time_Y", "y", "X1", "X2", "X4"):
        assert stats.ks_2samp(last_rows(theirs)[column], last_rows(ours)[column]).pvalue > 0.001
    assert last_rows(theirs).delta.mean() == pytest.approx(last_rows(ours).delta.mean(), abs=0.05)
    if name == "data_timevar":
        assert theirs.dtypes.equals(ours.dtypes)
        assert len(theirs) / 500 == pytest.approx(len(ours) / 20_000, abs=0.05)


def test_a_seed_repeats_the_draw():
    pd.testing.assert_frame_equal(simulate(50, seed=1), simulate(50, seed=np.random.default_rng(1)))
    assert not simulate(50, seed=1).equals(simulate(50, seed=np.random.SeedSequence(2)))


def test_one_subject_is_redrawn_until_it_reaches_entry():
    sizes = {simulate(1, hazard="weibull-d", seed=seed).ID.nunique() for seed in range(30)}
    assert sizes == {1}


@pytest.mark.parametrize(
    "setting",
    [
        {"n_subjects": 0},
        {"structure": "trees"},
        {"p0": 0.1},
        {"hazard": "weibull"},
        {"censoring": 0.2},
        {"time_varying": "no"},
        {"seed": -1},
    ],
)
def test_a_bad_setting_is_named(setting):
    with pytest.raises(SettingError, match=next(iter(setting))):
        simulate(**setting)


def test_true_survival_follows_the_rows_from_entry_and_carries_the_last_forward():
    rows = pd.DataFrame(
        {"ID": [7, 2, 7], "X3": [1, 0, 0], "X4": 0.0, "X5": 0, "time_L": [2, 0, 1], "g": [2, 1, 1]}
    )
    curves = true_survival(rows, [0.5, 1.5, 5], "exponential")
    assert curves.columns.tolist() == [2, 7]
    np.testing.assert_allclose(-np.log(curves[2]), [0.05, 0.15, 0.5])
    np.testing.assert_allclose(-np.log(curves[7]), [0, 0.05, 0.1 + 0.3 * np.exp(0.56)])


@pytest.mark.parametrize("hazard", HAZARDS)
def test_true_survival_at_a_subjects_end_matches_its_summed_hazard(hazard):
    data = simulate(60, p0=0.5, hazard=hazard, seed=10)
    curves = true_survival(data.sample(frac=1, random_state=0), last_rows(data).time_Y, hazard)
    expected = np.exp(-exposure(data, hazard).groupby(data.ID).sum())
    np.testing.assert_allclose(np.diag(curves), expected)


def test_true_slopes_are_by_class_and_covariate():
    assert true_slopes("weibull-i").loc[2].to_dict() == {"X3": -2.26, "X4": -2.26, "X5": -0.38}
