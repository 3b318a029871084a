"""Scores with tolerances, and the files of an experiment's build folder."""

import sys
from pathlib import Path

import numpy as np

from qscatter import Axis, read_rsf, write_rsf
from qscatter.figures.canvas import save_figure
from qscatter.files.rsf.curves import curve_keys


def folder():
    path = Path(sys.argv[1])
    return path.parent if path.name == "Fig" else path


def load(name):
    return read_rsf(folder() / f"{name}.rsf")


def curve(name, key):
    """One named curve of a file of logs."""
    values, _, header = load(name)
    return values[header["curves"].split(",").index(key)]


def store(name, data, axes, **keys):
    write_rsf(folder() / f"{name}.rsf", data, axes, keys)


def show(figure, name):
    (folder() / "Fig").mkdir(exist_ok=True)
    save_figure(figure, folder() / "Fig" / f"{name}.png")


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


class Scores:
    """Writes scores.rsf (each score's value and limits) and scores.txt, and fails if any score misses."""

    def __init__(self):
        self.rows = {}

    def add(self, name, value, least=np.nan, most=np.nan):
        self.rows[name] = (float(value), least, most)

    def finish(self):
        lines, missed = [], False
        for name, (value, least, most) in self.rows.items():
            limits = [f"{word} {limit:g}" for word, limit in (("at least", least), ("at most", most)) if limit == limit]
            miss = not np.isfinite(value) or value < least or value > most
            missed |= miss
            verdict = "MISS" if miss else "pass" if limits else "    "
            lines.append(f"{verdict}  {value:9.4g}  {name}" + f" ({', '.join(limits)})" * bool(limits))
        text = "\n".join([f"Scores of {folder().name}", *lines, ""])
        print(text)
        if missed:
            sys.exit(f"{folder().name}: a score misses its tolerance")
        (folder() / "scores.txt").write_text(text)
        axes = [Axis(3, label="Value, least, most"), Axis(len(self.rows), label="Score")]
        store("scores", list(self.rows.values()), axes, label="Scores", **curve_keys(list(self.rows), []))
