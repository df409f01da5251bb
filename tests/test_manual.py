"""Every Python example of the README, the docs and the vignettes runs, and every link leads on."""

import re

import matplotlib.pyplot as plt
import pytest

from tests.shared import ROOT, shared_path

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("vignettes/*.md"))]
# Pages that read a real data set from the current folder.
NEEDS = {"pbc.md": "pbc2.csv"}


def examples(page):
    """Blocks in the form of a Python prompt are run as doctests elsewhere."""
    return re.findall(r"^```python\n(?!>>>)(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    if page.name in NEEDS:
        name = NEEDS[page.name]
        (tmp_path / name).write_bytes(shared_path(f"data/{name}").read_bytes())
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example"}
    for example in examples(page):
        exec(compile(example, str(page), "exec"), namespace)
    plt.close("all")
    assert len(namespace) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_the_links_lead_to_files_and_headings(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
