"""Scores with tolerances, and the files of an experiment's build folder."""

import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter import Axis, read_rsf, write_rsf
from qscatter.figures.canvas import save_figure
from qscatter.files.rsf.curves import curve_keys


def folder():
    """The experiment's build folder, which SCons gives as the first argument."""
    path = Path(sys.argv[1])
    return path.parent if path.name == "Fig" else path


def load(name):
    return read_rsf(folder() / f"{name}.rsf")


def samples(name):
    return load(name).data


def curve(name, key):
    """One named curve of a file of logs."""
    logs = load(name)
    names = logs.header["curves"].split(",")
    return logs.data[names.index(key)]


def store(name, data, axes, **keys):
    write_rsf(folder() / f"{name}.rsf", data, axes, keys)


def show(figure, name):
    (folder() / "Fig").mkdir(exist_ok=True)
    save_figure(figure, folder() / "Fig" / f"{name}.png")


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def decibels(energy_ratio):
    return 10 * np.log10(energy_ratio)


class Score(NamedTuple):
    """A value and its target. A limit that is NaN does not apply."""

    value: float
    least: float
    most: float

    def limits(self):
        named = {"at least": self.least, "at most": self.most}
        return ", ".join(f"{word} {limit:g}" for word, limit in named.items() if not np.isnan(limit))

    def misses(self):
        return not np.isfinite(self.value) or self.value < self.least or self.value > self.most


class Scores:
    """Writes scores.rsf (each score's value and limits) and scores.txt, and fails if any score misses."""

    def __init__(self):
        self.rows = {}
        self._held = {}

    def add(self, name, value, least=np.nan, most=np.nan, held=None):
        """Record a score. One that is known to miss is still printed as a miss, and must stay in the range `held`."""
        self.rows[name] = Score(float(value), least, most)
        if held is not None:
            self._held[name] = Score(float(value), *held)

    def _line(self, name):
        score = self.rows[name]
        if not score.limits() and not score.misses():
            return f"      {score.value:9.4g}  {name}"
        verdict = "MISS" if score.misses() else "pass"
        limits = score.limits()
        if score.misses() and name in self._held:
            limits += f"; held to {self._held[name].limits()}"
        return f"{verdict}  {score.value:9.4g}  {name} ({limits})"

    def finish(self):
        text = "\n".join([f"Scores of {folder().name}", *map(self._line, self.rows), ""])
        print(text)
        if any(score.misses() and self._held.get(name, score).misses() for name, score in self.rows.items()):
            sys.exit(f"{folder().name}: a score misses its tolerance")
        (folder() / "scores.txt").write_text(text)
        axes = [Axis(3, label="Value, least, most"), Axis(len(self.rows), label="Score")]
        store("scores", list(self.rows.values()), axes, label="Scores", **curve_keys(list(self.rows), []))
