import numpy as np
import pandas as pd
import pytest

from jlctree import norm_mmse
from jlctree.base.errors import DataError
from tests.shared import shared_data


def test_the_scale_rises_from_0_to_100():
    scale = norm_mmse(range(31))
    assert (scale[0], scale[15], scale[30]) == (0, 26.07, 100)
    assert (np.diff(scale) > 0).all()


def test_it_equals_rs_on_the_real_cohort():
    raw = shared_data("paquid.csv").assign(age65=lambda table: ((table.age - 65) / 10).round(6))
    both = shared_data("paquid_visits.csv").round(6).merge(raw, on=["ID", "age65"])
    assert len(both) > 1900
    np.testing.assert_array_equal(norm_mmse(both.MMSE), both.normMMSE)


@pytest.mark.parametrize("dtype", [float, object, "Int64", "category", "int64[pyarrow]"])
def test_a_series_keeps_its_index_its_name_and_its_gaps(dtype):
    if "pyarrow" in str(dtype):
        pytest.importorskip("pyarrow")
    scores = pd.Series([29, None, 0], index=list("cab"), name="MMSE", dtype=dtype)
    expected = pd.Series([84.32, np.nan, 0], index=list("cab"), name="MMSE")
    pd.testing.assert_series_equal(norm_mmse(scores), expected)


def test_a_number_gives_a_number_and_an_array_its_shape():
    assert norm_mmse(26) == 61.18
    assert np.isnan(norm_mmse(None))
    assert norm_mmse([[0, 30], [30, 0]]).tolist() == [[0, 100], [100, 0]]
    assert norm_mmse([]).shape == (0,)


@pytest.mark.parametrize("score", [-1, 31, 24.5, np.inf, "refused", True])
def test_anything_but_a_score_is_refused(score):
    with pytest.raises(DataError, match=f"0 to 30, not {score}"):
        norm_mmse([score])
