"""The manual's commands and the starters, run on files such as a user brings."""

import re
from pathlib import Path

import pytest

from user_files import write_all

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [path for path in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))) if BLOCK.search(path.read_text())]
PAGES.remove(ROOT / "docs" / "walk-through.md")  # It makes its own files, and `scons tour` runs it.


def test_the_reference_is_current(sh):
    assert (ROOT / "docs" / "programs.md").read_text() == sh("python -m qscatter.sf").stdout, (
        "run python -m qscatter.sf > docs/programs.md"
    )


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    links = [(page, *link) for page in pages for link in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text())]
    assert links
    for page, path, anchor in links:
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name} links to {path}#{anchor}"


@pytest.mark.manual
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_commands(sh, page):
    """Blocks marked sh or python run in order. Those marked console or text need another setting, and do not."""
    write_all(Path())
    before = set(Path().iterdir())
    for language, code in BLOCK.findall(page.read_text()):
        Path("block").write_text(code)
        sh("python block" if language == "python" else "bash -e -o pipefail block")
    made = set(Path().iterdir()) - before - {Path("block")}
    assert made and all(path.stat().st_size for path in made)


@pytest.mark.manual
@pytest.mark.parametrize("flows", ["qscatter", "madagascar"])
@pytest.mark.parametrize("method", ["relspec", "scatter", "vsp", "inversion", "eaa"])
def test_starters(sh, request, method, flows):
    if flows == "madagascar":
        request.getfixturevalue("madagascar")
    write_all(Path())
    sh(f"sfstarter method={method}")
    sh("scons")
    assert "data:image/png" in Path("report.html").read_text()
    sh.refuses(f"sfstarter method={method}", "SConstruct exists")
