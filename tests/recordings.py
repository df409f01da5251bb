"""Holding a fit against a recording of R's."""

import functools

import numpy as np
from pytest import approx

from jlctree import jlctree
from tests.shared import reference, reference_data

COX_MODELS = ("coxphmodel_diffh_diffs", "coxphmodel_diffh", "coxphmodel_diffs")


@functools.cache
def recorded_fit(name):
    """Our fit of a recorded call, its data, and what R returned."""
    case = reference(f"fits/{name}")
    data = reference_data(case)
    return jlctree(**case["call"], data=data), data, case["expected"]


def numbers(values):
    return np.array([np.nan if value in ("NA", None) else float(value) for value in values])


def assert_same_shape(tree, expected):
    frame, nodes = tree.frame, expected["nodes"]
    assert frame.index.tolist() == [node["node"] for node in nodes]
    for column in ("var", "rule", "n"):
        assert frame[column].tolist() == [node[column] for node in nodes]
    assert tree.where.tolist() == expected["where"]


def assert_same_scores(tree, expected):
    frame, nodes = tree.frame, expected["nodes"]
    assert str(tree).split("\n") == expected["printed"]
    for column in ("dev", "complexity"):
        assert frame[column].to_numpy() == approx(numbers(n[column] for n in nodes), abs=1e-6)
    assert frame["ncompete"].tolist() == [node.get("ncompete", 0) for node in nodes]

    splits = [split for node in nodes for split in node.get("splits", [])]
    assert tree.splits.index.tolist() == [split["var"] for split in splits]
    for column in ("count", "ncat", "improve", "adj"):
        assert tree.splits[column].to_numpy() == approx([s[column] for s in splits], abs=1e-6)
    numeric = [abs(split["ncat"]) == 1 for split in splits]
    cuts = [split["index"] for split in splits if abs(split["ncat"]) == 1]
    assert tree.splits["index"][numeric].to_numpy() == approx(cuts, rel=1e-12)

    for column in ("CP", "nsplit", "rel error"):
        recorded = numbers(row[column] for row in expected["cptable"])
        assert tree.cptable[column].to_numpy() == approx(recorded, abs=1e-6)
    importance = expected["variable_importance"] or {}
    assert tree.variable_importance.to_dict() == approx(importance, abs=1e-6)
