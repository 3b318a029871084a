"""One HTML page that holds its own pictures and loads nothing. Every piece of text is escaped where it goes in."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from qscatter import __version__
from qscatter.figures.canvas import png_bytes
from qscatter.files.rsf.history import Step

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2126; background: #fff; }
body { max-width: 1100px; margin: 0 auto; padding: 1em }
h2 { border-bottom: 1px solid #ccd; margin-top: 2em }
nav a { margin-right: 1em }
figure { margin: 2.5em 0 0.5em }
img { max-width: 100%; height: auto }
figcaption { max-width: 60em; margin-top: 0.3em; white-space: pre-line }
summary, footer { color: #556; font-size: 0.9em }
table { border-collapse: collapse; margin: 1.5em 0 }
td, th { padding: 0.15em 0.8em; text-align: left; border-bottom: 1px solid #e4e6ea; vertical-align: top }
td.number { text-align: right; font-variant-numeric: tabular-nums }
code, h1, h2, figcaption { overflow-wrap: anywhere }
.pass { color: #17692f }
.miss { color: #b3131b; font-weight: bold }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Score(NamedTuple):
    """A value and its limits. A limit of NaN is no limit."""

    name: str
    value: float
    least: float
    most: float

    @property
    def target(self) -> str:
        limits = {"at least": self.least, "at most": self.most}
        return ", ".join(f"{word} {limit:g}" for word, limit in limits.items() if np.isfinite(limit))

    @property
    def verdict(self) -> str:
        if not np.isfinite(self.value) or self.value < self.least or self.value > self.most:
            return "miss"
        return "pass" if self.target else ""


@dataclass
class Section:
    """What stands under one heading. `pieces` are HTML from the functions below, and the rest is plain text."""

    heading: str
    introduction: str = ""
    pieces: list[str] = field(default_factory=list)
    scores: list[Score] = field(default_factory=list)

    def judged(self, verdict: str) -> list[Score]:
        return [score for score in self.scores if score.verdict == verdict]


def picture(image: Figure | bytes, caption: str) -> str:
    """A figure, or the bytes of a PNG file."""
    if isinstance(image, Figure):
        image = png_bytes(image)
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    return f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>" if text else ""


def _table(headings: Sequence[str], rows: Sequence[str]) -> str:
    return "<table><tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>" + "".join(rows) + "</table>"


def _score_cells(score: Score) -> str:
    return f'<td>{escape(score.name)}</td><td class="number">{score.value:.4g}</td><td>{score.target}</td>'


def score_table(scores: Sequence[Score]) -> str:
    rows = [f'<tr>{_score_cells(score)}<td class="{score.verdict}">{score.verdict}</td></tr>' for score in scores]
    return _table(["Score", "Value", "Target", ""], rows)


def provenance(name: str, steps: Sequence[Step]) -> str:
    rows = [f"<tr><td>{escape(step.version)}</td><td><code>{escape(step.command)}</code></td></tr>" for step in steps]
    body = _table(["Version", "Command"], rows) if rows else "<p>Its header records no command.</p>"
    return f"<details><summary>How {escape(name)} was made</summary>{body}</details>"


def _link(number: int, section: Section) -> str:
    return f'<a href="#s{number}">{escape(section.heading)}</a>'


def _summary(sections: Sequence[Section]) -> list[str]:
    """The passes and misses of each section, and then every miss."""
    counts = []
    misses = []
    for number, section in enumerate(sections):
        link = _link(number, section)
        missed = section.judged("miss")
        emphasis = " miss" if missed else ""
        passes_cell = f'<td class="number">{len(section.judged("pass"))}</td>'
        misses_cell = f'<td class="number{emphasis}">{len(missed)}</td>'
        counts.append(f"<tr><td>{link}</td>{passes_cell}{misses_cell}<td>{escape(section.introduction)}</td></tr>")
        misses += [f"<tr><td>{link}</td>{_score_cells(score)}</tr>" for score in missed]
    passes = sum(len(section.judged("pass")) for section in sections)
    pieces = ["<h2>Summary</h2>", paragraph(f"Targets met: {passes} of {passes + len(misses)}.")]
    pieces.append(_table(["Section", "Passes", "Misses", ""], counts))
    if misses:
        pieces += ["<h3>Every miss</h3>", _table(["Section", "Score", "Value", "Target"], misses)]
    return pieces


def page(title: str, sections: Sequence[Section]) -> str:
    """The whole page. It opens with a summary if any score has a target."""
    is_scored = any(score.verdict for section in sections for score in section.scores)
    has_headings = is_scored or len(sections) > 1
    body = []
    if is_scored:
        body += _summary(sections)
    elif has_headings:
        links = " ".join(_link(number, section) for number, section in enumerate(sections))
        body.append(f"<nav>{links}</nav>")
    for number, section in enumerate(sections):
        if has_headings:
            body.append(f'<h2 id="s{number}">{escape(section.heading)}</h2>')
        body += [paragraph(section.introduction), *section.pieces]
    return "\n".join(
        [
            '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">',
            f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body><h1>{escape(title)}</h1>",
            *body,
            f"<footer><p>Written by qscatter {__version__}.</p></footer></body></html>\n",
        ]
    )
