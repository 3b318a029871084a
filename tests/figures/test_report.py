"""sfreport: what the page holds, and what it must not."""

from html.parser import HTMLParser
from pathlib import Path

import numpy as np

from qscatter import Axis, __version__, write_rsf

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
    assert page.text.count(NASTY) == 3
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
