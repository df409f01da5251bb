import doctest

import pytest

from tests.shared import ROOT


@pytest.mark.filterwarnings("ignore::jlctree.base.errors.SetAsideWarning")
def test_the_examples_of_the_data_page_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    failed, tried = doctest.testfile(str(ROOT / "docs" / "data.md"), module_relative=False)
    assert tried > 0
    assert failed == 0
