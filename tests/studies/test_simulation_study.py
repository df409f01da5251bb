import matplotlib.pyplot as plt
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx

from jlctree import FailedFitWarning, FileError, FitError, JLCTreeError, datasets, jlctree, studies
from jlctree.cli import main
from jlctree.studies.simulation import methods, running

SMALL = {"structures": "tree", "p0": 1, "n_subjects": 150, "n_jobs": 1}


@pytest.fixture(scope="module")
def study():
    return studies.simulation_study(4, structures=["null", "tree"], p0=1, n_jobs=1)


def test_time_varying_trees_recover_the_classes_and_predict_best(study):
    accuracy, error = study.medians("acc_g").loc["tree", 1], study.medians().loc["tree", 1]
    assert accuracy["JLCT4"] > 0.97 > accuracy["JLCT2"]
    assert error.idxmin() == "JLCT4"
    assert study.medians("mse_b").loc["tree", 1].idxmin() == "JLCT4"
    assert (study.scores.query("method == 'JLCT1'").classes == 1).all()


def test_leaf_counts_stand_beside_the_published_ones_in_their_design_only(study):
    row = study.leaf_counts.loc["tree", 1, 3.84]
    own = study.scores.query("structure == 'tree' and method == 'JLCT4' and stop_thre == 3.84")
    pooled = (3 * own.classes.var() + 99 * 0.41**2) / 102
    assert row["z"] == approx((own.classes.mean() - 4.15) / (pooled * (1 / 4 + 1 / 100)) ** 0.5)
    assert "published" not in studies.simulation_study(1, **SMALL).leaf_counts


def test_box_plots_have_a_panel_for_each_structure(study):
    axes = study.plot("mse_b")
    assert [(ax.get_title(), len(ax.patches)) for ax in axes] == [("tree", 4), ("null", 4)]
    plt.close("all")


def test_a_replicate_does_not_depend_on_what_else_is_run(study):
    alone = studies.simulation_study(1, structures="null", n_jobs=1).scores
    among = study.scores.query("structure == 'null' and replicate == 1").reset_index(drop=True)
    assert_frame_equal(alone, among, check_exact=True)


def test_slopes_by_leaf_are_those_fitted_within_the_leaves():
    formulas = "Surv(time_L, time_Y, delta) ~ X3 + X4 + X5", "~ X1 + X2", "y ~ 1"
    fit = jlctree(*formulas, data=datasets.data_timevar(), parms={"maxng": 3})
    within = fit.hazard_ratios["coef"].unstack().to_numpy()
    assert methods.leaf_slopes(fit, "diffh_diffs").to_numpy() == approx(within, abs=1e-4)


def test_the_time_invariant_study_has_its_own_methods_and_jlcm(monkeypatch):
    monkeypatch.setattr(methods, "_MOST_CLASSES", 4)
    found = studies.simulation_study(1, jlcm_replicates=1, time_varying=False, **SMALL).medians(
        "mse_y_out"
    )
    assert found.columns.tolist() == ["no split", "JLCT, shared baseline", "JLCT", "JLCM"]
    assert (found["JLCM"] < found["no split"]).all()


def test_an_interrupted_run_resumes_with_nothing_lost_or_repeated(monkeypatch, tmp_path):
    started = []

    def stops_once(replicate, threads):
        started.append(replicate.number)
        if started == [1, 2, 3]:
            raise KeyboardInterrupt
        return methods.run_replicate(replicate, threads)

    expected = studies.simulation_study(4, **SMALL).scores
    monkeypatch.setattr(running, "run_replicate", stops_once)
    with pytest.raises(KeyboardInterrupt):
        studies.simulation_study(4, **SMALL, out=tmp_path)
    resumed = studies.simulation_study(4, **SMALL, out=tmp_path)
    assert started == [1, 2, 3, 3, 4]
    assert_frame_equal(resumed.scores, expected, check_exact=True)

    with pytest.raises(FileError, match="seed is 0, not 1"):
        studies.simulation_study(4, **SMALL, out=tmp_path, seed=1)
    (tmp_path / "replicates" / "tree-1.0-2-trees.json").write_text("{")
    with pytest.raises(FileError, match="Delete it"):
        studies.simulation_study(4, **SMALL, out=tmp_path)


def test_a_failed_replicate_is_reported(monkeypatch):
    def second_fails(replicate, threads):
        if replicate.number == 2:
            raise FitError("It overflows.")
        return methods.run_replicate(replicate, threads)

    monkeypatch.setattr(running, "run_replicate", second_fails)
    with pytest.warns(FailedFitWarning, match="1 of 2 replicates failed"):
        found = studies.simulation_study(2, **SMALL)
    assert found.failures.replicate.tolist() == [2]
    assert (found.leaf_counts.replicates == 1).all()
    assert "It overflows." in str(found.summary())


def test_the_command_writes_tables_and_plots(capsys, tmp_path):
    words = "study --replicates 1 --structures linear --p0 1 --n-subjects 150 --n-jobs 1 --out"
    assert main([*words.split(), str(tmp_path)]) == 0
    assert capsys.readouterr().out == (tmp_path / "summary.txt").read_text()
    written = {path.name for path in tmp_path.iterdir()}
    assert {"scores.csv", "leaf_counts.csv", "ise_out.png"} <= written
    assert "acc_g.png" not in written


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"structures": "trees"}, "Did you mean 'tree'"),
        ({"p0": 2}, "p0"),
        ({"p0": []}, "at least one"),
        ({"jlcm_replicates": 4}, "jlcm_replicates"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(JLCTreeError, match=words):
        studies.simulation_study(**options)
