import numpy as np
import pandas as pd
import pytest

from jlctree import norm_mmse
from jlctree.base.errors import DataError, SetAsideWarning, SettingError
from jlctree.datasets import paquid_like, prepare_paquid
from tests.shared import shared_data

pytestmark = pytest.mark.filterwarnings("ignore::jlctree.base.errors.SetAsideWarning")


def one_subject():
    return pd.DataFrame(
        {
            "ID": 9,
            "MMSE": [30, None, 24, 10],
            "BVRT": [None, 12, 11, 3],
            "IST": 30,
            "HIER": 1,
            "CESD": 4,
            "age": [71.2, 73.4, 75.6, 78.0],
            "agedem": 76.8,
            "dem": 1,
            "age_init": 70.0,
            "CEP": 1,
            "male": 0,
        }
    )


def test_the_real_cohort_gives_the_papers_table_and_one_account_of_the_rest():
    raw = shared_data("paquid.csv")
    with pytest.warns(
        SetAsideWarning, match="234 visits.*32 visits.*9 subjects, with 3 ev"
    ) as seen:
        table = prepare_paquid(raw)
    assert len(seen) == 1
    expected = shared_data("paquid_ltrc.csv").drop(columns="fold")
    pd.testing.assert_frame_equal(table, expected, rtol=1e-13)
    assert (len(table), table.id.nunique(), table.death.sum()) == (1984, 491, 125)


@pytest.mark.parametrize(
    ("align", "times"), [("paper", [71.2, 73.4, 76.8]), ("forward", [73.4, 75.6, 76.8])]
)
def test_alignment_decides_when_a_visit_takes_effect(align, times):
    table = prepare_paquid(one_subject(), align)
    assert (table.tstart.tolist(), table.tstop.tolist()) == (times[:-1], times[1:])
    assert table.normMMSE.tolist() == [100, 51.44]
    assert table.age.tolist() == [73, 76]
    assert table.BVRT_one.tolist() == [12, 12]
    assert table.death.tolist() == [0, 1]


def test_forward_rows_know_nothing_of_later_visits():
    raw = paquid_like()
    altered = raw.copy()
    altered.loc[raw.age > 80, ["MMSE", "BVRT", "IST", "HIER", "CESD"]] = 1
    before, after = (
        prepare_paquid(visits, "forward").query("tstart <= 80").reset_index(drop=True)
        for visits in (raw, altered)
    )
    pd.testing.assert_frame_equal(before, after)
    np.testing.assert_allclose(before.tstart, 65 + 10 * before.age65)
    assert before.normMMSE.isin(norm_mmse(range(31))).all()


@pytest.mark.parametrize("align", ["paper", "forward"])
def test_order_index_dtypes_duplicates_and_other_columns_change_nothing(align):
    raw = paquid_like()
    messy = pd.concat([raw, raw.iloc[::7]]).sample(frac=1, random_state=0).convert_dtypes()
    messy["note"] = None
    untouched = messy.copy()
    pd.testing.assert_frame_equal(prepare_paquid(messy, align), prepare_paquid(raw, align))
    pd.testing.assert_frame_equal(messy, untouched)


def test_bad_input_is_named():
    with pytest.raises(SettingError, match="align"):
        prepare_paquid(one_subject(), "backward")
    with pytest.raises(DataError, match="'CESD', which is not a column"):
        prepare_paquid(one_subject().drop(columns="CESD"))
    with pytest.raises(DataError, match="not 99"):
        prepare_paquid(one_subject().assign(MMSE=99))
    with pytest.raises(DataError, match="'CEP' must hold numbers"):
        prepare_paquid(one_subject().assign(CEP="yes"))
