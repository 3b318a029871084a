"""sfreport: what the page holds, and what it must not."""

import csv
import re
from html import unescape
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from qscatter import Axis, __version__, write_rsf
from qscatter.errors import QscatterError
from qscatter.files.captions import read_captions

NASTY = '</title><script>alert("x")</script> & <img src=x>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(Path(path).read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_text_stays_text_and_nothing_is_loaded(sh):
    Path("<i>pad").mkdir()
    write_rsf("<i>pad/a<b>.rsf", np.eye(9), [Axis(9, 0.0, 0.004, NASTY, "s"), Axis(9)], {"label": NASTY})
    write_rsf(
        "scores.rsf", [[0.5, 0.9, np.nan], [2, np.nan, 3]], None, {"label": "Scores", "curves": f"{NASTY},second"}
    )
    sh("sfperturb < '<i>pad/a<b>.rsf' gain=2 > b.rsf; sffigure < b.rsf fig=b.png")
    sh(f"sfreport '<i>pad/a<b>.rsf' scores.rsf b.rsf,b.rsf b.png html=r.html title='{NASTY}'")
    page = Page("r.html")
    assert not {"script", "i", "b"} & set(page.tags) and page.tags.count("img") == 3
    assert all(link.startswith(("data:", "#")) for link in page.links)
    assert page.text.count(NASTY) == 8  # two titles, a score and its miss, and two labels in each of two captions
    assert all(words in page.text for words in ("sfperturb gain=2", f"qscatter {__version__}", "miss", "pass"))


def test_madagascars_history_is_shown(sh, data):
    sh("sfreport $D/rsf/history.rsf html=r.html")
    assert all(words in Page("r.html").text for words in ("sftransp", "sfwindow", "Madagascar 4.3"))


def test_a_missing_or_unreadable_file_is_named_and_nothing_is_written(sh):
    write_rsf("a.rsf", np.eye(4))
    write_rsf("b.rsf", np.eye(5))
    Path("junk.rsf").write_text("junk")
    sh.refuses("sfreport a.rsf gone.rsf html=r.html", "gone.rsf")
    sh.refuses("sfreport a.rsf junk.rsf html=r.html", "junk.rsf")
    sh.refuses("sfreport a.rsf,b.rsf html=r.html", "4 from 0", "5 from 0")
    sh.refuses("sfreport a.rsf html=a.rsf", "both an input and an output")
    assert not list(Path().glob("*html*"))


def between(tag, path="r.html"):
    """The text of each element with that tag. Cells are parted by |."""
    found = re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", Path(path).read_text(), re.DOTALL)
    return [unescape(re.sub("<[^>]*>", "", inner.replace("</td>", "|"))) for inner in found]


def test_figures_take_their_captions_or_describe_themselves(sh):
    axes = [Axis(4, label="X"), Axis(4, label="Y")]
    for name in "abc":
        write_rsf(f"{name}.rsf", np.eye(4), axes, {"label": "Delay", "unit": "ms"})
    Figure((1, 1)).savefig("p.png", metadata={"Title": "Pad 3"})
    quoted = NASTY.replace('"', '""')
    Path("c.csv").write_text(f'file,caption\n./a.rsf,"{quoted}"\na.rsf,b.rsf,Left, the "truth".\n.,Our pad.\n')
    sh("sfreport a.rsf a.rsf,b.rsf c.rsf p.png captions=c.csv html=r.html")
    assert between("figcaption") == [NASTY, 'Left, the "truth".', "Delay (ms) against X and Y.", "Pad 3"]
    assert between("p")[0] == "Our pad." and "script" not in Page("r.html").tags
    assert not between("h2")


def test_the_page_opens_with_the_counts_and_every_miss(sh):
    scores = {
        "east": [[0.95, 0.9, np.nan], [7, np.nan, np.nan], [1, 0, 1]],
        "west": [[0.9804, 0.85, 0.98], [np.nan, 0, np.nan], [2, np.nan, 3]],
    }
    for folder, rows in scores.items():
        Path(folder).mkdir()
        write_rsf(f"{folder}/scores.rsf", rows, None, {"label": "Scores", "curves": "first,second,third"})
    sh("sfreport east/scores.rsf west/scores.rsf html=r.html")
    assert between("h2") == ["Summary", "east", "west"] and between("p")[0] == "Targets met: 3 of 5."
    assert [row for row in between("tr") if row.startswith(("east", "west"))] == [
        "east|2|0||",
        "west|1|2||",
        "west|first|0.9804|at least 0.85, at most 0.98|",
        "west|second|nan|at least 0|",
    ]
    assert Page("r.html").links[1:] == ["#s0", "#s1", "#s1", "#s1"]
    assert '<h2 id="s1">west' in Path("r.html").read_text()


@settings(max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.text('ab ,;\t\n"#$\N{DEGREE SIGN}'), st.sampled_from(",;\t"))
def test_a_caption_from_a_spreadsheet_is_read_as_typed(tmp_path, caption, separator):
    with open(tmp_path / "c.csv", "w", newline="", encoding="utf-8-sig") as table:
        csv.writer(table, delimiter=separator).writerows([("a.rsf,b.rsf", caption), ("c.png", "Plain.")])
    captions = read_captions(str(tmp_path / "c.csv"), {"a.rsf,b.rsf", "c.png"})
    assert captions == {"a.rsf,b.rsf": caption.strip(), "c.png": "Plain."}


@pytest.mark.parametrize(
    ("table", "words"),
    [("b.rsf,Other", "no name of a file"), ("a.rsf,One\n./a.rsf,Two", "two rows"), ('a.rsf,"Open\n', "quote")],
)
def test_a_table_that_cannot_be_meant_is_refused(tmp_path, table, words):
    (tmp_path / "c.csv").write_text(table)
    with pytest.raises(QscatterError, match=words):
        read_captions(str(tmp_path / "c.csv"), {"a.rsf"})


def test_captions_pass_through_scons_and_a_change_remakes_the_page(sh):
    write_rsf("scores.rsf", [[1, 0, 2], [1, 0, 2]], None, {"label": "Scores"})
    for caption in ("First.", 'It\'s "$TARGET", ${SOURCES[1]}, $( $$5 $) and `date` | 5 \N{DEGREE SIGN}C.'):
        Path("SConstruct").write_text(
            "from qscatter.captions import Captions\nfrom qscatter.flows import Flow\n"
            f"Captions('c.csv', {{'scores.rsf': {caption!r}}})\n"
            "Flow('r.html', 'scores', 'report $SOURCES captions=c.csv html=$TARGET', stdin=0, stdout=-1)\n"
        )
        sh("scons")
        assert caption in between("p")
