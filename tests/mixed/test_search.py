"""The search ends at the lowest minimum, whatever the order or the units of the data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from jlctree.base.errors import ConvergenceWarning
from jlctree.mixed import fit_mixed, newton
from jlctree.mixed.chart import Chart
from jlctree.mixed.criterion import constant
from tests.mixed.problems import arguments_for, fitted_values, generated, reduced

seeds = st.integers(0, 10_000)


def minima_from_random_starts(arguments, count=80):
    model, rng = reduced(arguments), np.random.default_rng(0)
    chart, q = Chart(model), model.t_z.shape[2]
    factors = rng.normal(size=(count, q, q)) * np.exp(rng.uniform(-1, 4, (count, 1, 1)))
    factors[::2, :, 1:] *= 0.01
    runs = newton.descend(chart, chart.locate(rng.uniform(0, 2.5, count), factors), 1e-8)
    return runs.value + constant(model)


@pytest.mark.parametrize("problem", [(286,), (589,), (849,), (100962, 100, 3, 3)])
def test_finds_the_lowest_of_several_minima(problem):
    arguments = generated(*problem)
    minima = minima_from_random_starts(arguments)
    assert minima.max() - minima.min() > 0.01
    assert fit_mixed(**arguments).reml_criterion == pytest.approx(minima.min(), abs=1e-7)


@given(seeds)
def test_no_random_start_does_better(seed):
    arguments = generated(seed)
    best = minima_from_random_starts(arguments, count=12).min()
    assert fit_mixed(**arguments).reml_criterion < best + 1e-4


def test_leaves_a_saddle_point_on_the_boundary():
    arguments = generated(1, subjects=40, leaves=4, q=3)
    arguments["y"] += 2 * arguments["leaf"] + np.cos(arguments["subject"])
    model = reduced(arguments)
    chart = Chart(model)
    origin = chart.locate(np.zeros(1), np.zeros((1, 3, 3)))
    assert not chart.expand(origin).gradient.any()
    run = newton.descend(chart, origin, 1e-10)
    assert run.value[0] + constant(model) == pytest.approx(fit_mixed(**arguments).reml_criterion)


@given(seeds)
def test_row_order_and_coding_change_nothing(seed):
    arguments, rng = generated(seed), np.random.default_rng(seed)
    order = rng.permutation(len(arguments["y"]))
    shuffled = arguments | {key: arguments[key][order] for key in ("y", "x", "z")}
    for key in ("leaf", "subject"):
        shuffled[key] = rng.permutation(arguments[key].max() + 1)[arguments[key][order]]
    fit, other = fit_mixed(**arguments), fit_mixed(**shuffled)
    assert other.reml_criterion == pytest.approx(fit.reml_criterion, abs=1e-8)
    assert (abs(other.params - fit.params) / fit.bse).max() < 1e-8
    expected = fitted_values(arguments, fit)[order]
    assert_allclose(fitted_values(shuffled, other), expected, rtol=0, atol=1e-8)


@given(seeds, st.integers(-20, 20), st.integers(-20, 20))
def test_units_change_nothing(seed, y_power, z_power):
    arguments, unit = generated(seed), 10.0**y_power
    z = arguments["z"] * 10.0 ** np.linspace(z_power, -z_power, arguments["z"].shape[1])
    scaled = arguments | {"y": (arguments["y"] + 1000) * unit, "z": z}
    assert_allclose(fitted_values(scaled) / unit - 1000, fitted_values(arguments), 0, 1e-7)


@pytest.mark.parametrize(("leaves", "degree", "origin"), [(2, 5, 80), (30, 5, 80), (4, 2, 2000)])
def test_raw_polynomials_fit_as_centred_ones_do(leaves, degree, origin):
    base = generated(1, subjects=300, leaves=leaves, q=3)
    time = base["z"][:, 1] - 1.5
    raw, centred = (
        arguments_for(base["y"], powers, powers, base["leaf"], base["subject"])
        for powers in (np.vander(t, degree + 1, True) for t in (origin + 10 * time, time))
    )
    assert_allclose(fitted_values(raw), fitted_values(centred), rtol=0, atol=1e-6)


@pytest.mark.parametrize("group", ["leaf", "subject"])
def test_effects_ten_thousand_times_the_noise(group):
    arguments = generated(4, subjects=60, leaves=5, q=1)
    arguments["y"] += 1e4 * np.cos(arguments[group])
    fit = fit_mixed(**arguments)
    assert fit.converged
    assert fit.sigma == pytest.approx(1, abs=0.2)


def test_stopping_early_is_reported(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 1)
    with pytest.warns(ConvergenceWarning, match="did not converge") as caught:
        fit = fit_mixed(**generated(286))
    assert caught[0].filename == __file__
    assert not fit.converged
    assert "! The marker model for y did not converge" in str(fit.summary())
