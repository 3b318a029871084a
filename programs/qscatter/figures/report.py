"""One HTML page that holds its own pictures and loads nothing. Every piece of text is escaped where it goes in."""

import base64
from collections.abc import Mapping, Sequence
from html import escape

import numpy as np
from matplotlib.figure import Figure

from qscatter import __version__
from qscatter.figures.canvas import png_bytes
from qscatter.files.rsf.history import Step
from qscatter.signal.axes import Array

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2126; background: #fff; }
body { max-width: 1100px; margin: 0 auto; padding: 1em }
h2 { border-bottom: 1px solid #ccd; margin-top: 2em }
nav a { margin-right: 1em }
figure { margin: 1.5em 0 }
img { max-width: 100%; height: auto }
figcaption, summary, footer { color: #556; font-size: 0.9em }
table { border-collapse: collapse }
td, th { padding: 0.15em 0.8em; text-align: left; border-bottom: 1px solid #e4e6ea; vertical-align: top }
td.number { text-align: right; font-variant-numeric: tabular-nums }
code, h1, h2, figcaption { overflow-wrap: anywhere }
.pass { color: #17692f }
.miss { color: #b3131b; font-weight: bold }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def picture(image: Figure | bytes, caption: str) -> str:
    """A figure, or the bytes of a PNG file."""
    if isinstance(image, Figure):
        image = png_bytes(image)
    source = "data:image/png;base64," + base64.b64encode(image).decode()
    return f'<figure><img alt="{escape(caption)}" src="{source}"><figcaption>{escape(caption)}</figcaption></figure>'


def _table(headings: Sequence[str], rows: Sequence[str]) -> str:
    return "<table><tr>" + "".join(f"<th>{heading}</th>" for heading in headings) + "</tr>" + "".join(rows) + "</table>"


def _verdict(value: float, least: float, most: float) -> str:
    if not np.isfinite(value) or value < least or value > most:
        return "miss"
    if np.isfinite(least) or np.isfinite(most):
        return "pass"
    return ""


def score_table(names: Sequence[str], scores: Array) -> str:
    """`scores` has a row of value, least and most for each name; a limit of NaN is no limit."""
    rows = []
    for name, (value, least, most) in zip(names, scores, strict=True):
        limits = ", ".join(
            f"{word} {limit:g}" for word, limit in (("at least", least), ("at most", most)) if np.isfinite(limit)
        )
        verdict = _verdict(value, least, most)
        cells = f'<td>{escape(name)}</td><td class="number">{value:.3g}</td><td>{limits}</td>'
        rows.append(f'<tr>{cells}<td class="{verdict}">{verdict}</td></tr>')
    return _table(["Score", "Value", "Tolerance", ""], rows)


def provenance(name: str, steps: Sequence[Step]) -> str:
    rows = [f"<tr><td>{escape(step.version)}</td><td><code>{escape(step.command)}</code></td></tr>" for step in steps]
    body = _table(["Version", "Command"], rows) if rows else "<p>Its header records no command.</p>"
    return f"<details><summary>How {escape(name)} was made</summary>{body}</details>"


def page(title: str, sections: Mapping[str, Sequence[str]]) -> str:
    """`sections` holds, under each heading, pieces from the functions above."""
    several = len(sections) > 1
    body = []
    if several:
        links = "".join(f'<a href="#s{k}">{escape(heading)}</a> ' for k, heading in enumerate(sections))
        body.append(f"<nav>{links}</nav>")
    for k, (heading, pieces) in enumerate(sections.items()):
        if several:
            body.append(f'<h2 id="s{k}">{escape(heading)}</h2>')
        body += pieces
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
