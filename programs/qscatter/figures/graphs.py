"""The curves of RSF data as graphs and log tracks, and the value axis that suits each quantity."""

import re
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from qscatter.figures.limits import is_within, robust_range, with_margin, without_outliers
from qscatter.figures.panels import Curve, caption, runs_down, value_range
from qscatter.figures.wells import draw_tracks
from qscatter.files.rsf.curves import curve_names, level_values
from qscatter.files.rsf.whole import Dataset
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

_Q_LABEL = re.compile(r"(\w+ )?(Q[ps]?)")  # as in Q, Qs and Average Q, but not Change of Q
_LOG_TAIL = 1  # percent of a log's samples, at each end, that its track may leave out
_MOST_DECADE_TICKS = 4
_WILD_Q = 5.0  # times a curve's median; a smaller Q is always shown


def curves_of(view: Dataset, name: str, error: Dataset | None = None) -> list[Curve]:
    rows = np.atleast_2d(view.data)
    names = [listed for listed, _ in curve_names(view.header, view.axes, name or "the input")] or [name] * len(rows)
    errors = np.atleast_2d(error.data) if error else [None] * len(rows)
    along = level_values(view.header, view.axes[0])
    return [Curve(along, values, label, spread) for values, label, spread in zip(rows, names, errors, strict=True)]


def graph_axis(view: Dataset) -> Axis:
    if view.axes[0].label == "Level" and view.header.get("depths"):
        return Axis(1, label="Depth", unit="m")
    return view.axes[0]


def is_q(label: str) -> bool:
    return bool(_Q_LABEL.fullmatch(label))


def inverse_label(label: str) -> str:
    return _Q_LABEL.sub(r"\g<1>1/\2", label) if is_q(label) else f"1/({label})"


def needs_inverse(curves: Sequence[Curve]) -> bool:
    """Whether 1/Q may be zero or less somewhere. Q then passes through infinity, or its bar has no upper end."""
    for curve in curves:
        error = 0 if curve.error is None else curve.error
        if ((curve.values < 0) | np.isinf(curve.values) | ((curve.values > 0) & (error >= curve.values))).any():
            return True
    return False


def inverted(curve: Curve) -> Curve:
    """1/Q of a curve of Q, with |d(1/Q)| = |dQ| / Q^2. A Q of zero, as fill= leaves, is a gap."""
    loss = 1 / np.where(curve.values == 0, np.nan, curve.values)
    if curve.error is None:
        return curve._replace(values=loss)
    with np.errstate(invalid="ignore"):
        return curve._replace(values=loss, error=curve.error * loss**2)


def hold_wild_q(panels: Sequence[Axes], curves: Sequence[Curve], down: bool) -> None:
    """Q soars wherever 1/Q nears zero, over any number of samples, so its axis follows the bulk of each curve."""
    tamed = []
    for curve in curves:
        sizes = np.abs(curve.values)
        high = _WILD_Q * np.median(sizes[np.isfinite(sizes)]) if np.isfinite(sizes).any() else 0
        usual = is_within(curve.values, robust_range(curve.values)) | (sizes <= high)
        tamed.append(curve._replace(values=np.where(usual, curve.values, np.nan)))
    share_value_axis(panels, tamed, down)


def is_resistivity(label: str, unit: str) -> bool:
    return measures(unit, "ohm.m") or label.lower() == "resistivity"


def _set_value_range(panel: Axes, limits: tuple[float, float], down: bool) -> None:
    if down:
        panel.set_xlim(limits)
    else:
        panel.set_ylim(limits)


def _log_range(values: Array) -> tuple[float, float]:
    """A log's range, without its outliers as long as they are few. A bed that stands out is kept."""
    values = values[np.isfinite(values)]
    kept = np.r_[without_outliers(values), np.percentile(values, [_LOG_TAIL, 100 - _LOG_TAIL], method="nearest")]
    return kept.min(), kept.max()


def use_log_scale(panel: Axes, curves: Sequence[Curve], down: bool) -> None:
    """Whole decades, labelled with plain numbers. Curves with no positive value keep their scale."""
    values = np.concatenate([curve.values for curve in curves])
    positive = values[np.isfinite(values) & (values > 0)]
    if not len(positive):
        return
    low, high = _log_range(np.log10(positive))
    _set_value_range(panel, (10 ** np.floor(low), 10 ** max(np.ceil(high), np.floor(low) + 1)), down)
    panel.set(**{"xscale" if down else "yscale": "log"})
    axis = panel.xaxis if down else panel.yaxis
    axis.set_major_locator(LogLocator(numticks=_MOST_DECADE_TICKS if down else None))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def share_value_axis(panels: Sequence[Axes], curves: Sequence[Curve], down: bool) -> None:
    if shown := value_range(curves):
        for panel in panels:
            _set_value_range(panel, with_margin(*shown), down)


def are_logs(view: Dataset) -> bool:
    has_units = bool(view.header.get("units", "").strip(","))
    return has_units and runs_down(view.axes[0])


def draw_logs(logs: Sequence[tuple[Dataset, str]], title: str) -> Figure:
    """A narrow track for each curve, which all the named files share. Resistivities have one scale."""
    tracks: dict[str, list[Curve]] = {}
    resistivities = set()
    for view, name in logs:
        listed = curve_names(view.header, view.axes, name or "the input")
        for (mnemonic, unit), curve in zip(listed, curves_of(view, name), strict=True):
            tracks.setdefault(caption(mnemonic, unit), []).append(curve._replace(name=name))
            if is_resistivity(mnemonic, unit):
                resistivities.add(caption(mnemonic, unit))
    figure = draw_tracks(tracks, {}, title)
    for panel in figure.axes:
        curves = tracks.get(panel.get_xlabel())
        if curves and panel.get_xlabel() in resistivities:
            use_log_scale(panel, [curve for name in resistivities for curve in tracks[name]], down=True)
        elif curves:
            panel.set_xlim(with_margin(*_log_range(np.concatenate([curve.values for curve in curves]))))
    return figure
