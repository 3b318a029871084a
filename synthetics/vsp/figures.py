"""The paper's figures of the records, the spectra and the attenuation, beside the truth."""

import numpy as np
from well import blocky

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves, draw_image
from scoring import load, show

levels = load("p_loss").axes[0]
depths = levels.values

figure, panels = new_figure(2, 3, (4.2, 3.2))
for row, wave in zip((panels[:3], panels[3:]), "ps", strict=True):
    stages = {"noisy": "a raw horizontal", "noisy_rotated": "rotated", "flat": "downgoing and flattened"}
    for panel, (name, title) in zip(row, stages.items(), strict=True):
        records, axes, _ = load(f"{wave}_{name}")
        traces = records if records.ndim == 2 else records[int(name == "noisy")]
        peaks = np.abs(traces).max(1, keepdims=True)
        draw_image(
            panel,
            traces / peaks,
            axes,
            "Amplitude over the trace's peak",
            (-0.5, 0.5),
            title=f"{wave.upper()}: {title}",
        )
show(figure, "2_records")

figure, panels = new_figure(2, 3, (4.0, 3.6))
for (left, middle, right), wave in zip((panels[:3], panels[3:]), "ps", strict=True):
    spectra, (frequency, _), _ = load(f"{wave}_spectra")
    some = [
        Curve(frequency.values, 20 * np.log10(spectra[k] / spectra[k].max()), f"{depths[k]:g} m") for k in (0, 125, -1)
    ]
    draw_curves(left, some, frequency, "Amplitude (dB)", f"{wave.upper()} spectra")
    draw_curves(middle, [Curve(depths, load(f"{wave}_cumulative").data)], levels, "Cumulative attenuation (s)")
    losses = [
        Curve(depths, load(f"{wave}_loss").data, "smoothed", load(f"{wave}_losserror").data),
        Curve(depths, 1 / load(f"{wave}_noisy_q").data, "by layer"),
        Curve(depths, 1 / blocky(f"q{wave}", depths), "truth"),
    ]
    draw_curves(right, losses, levels, f"1/Q{wave}")
show(figure, "3_attenuation")

figure, (panel,) = new_figure(size=(4.5, 4.5))
losses = [Curve(depths, 1 / load(f"thin_{name}").data, name) for name in ("plain", "corrected")]
draw_curves(panel, [*losses, Curve(depths, 1 / blocky("qp", depths), "truth")], levels, "1/Qp", "A thin-layered well")
show(figure, "4_thin_layers")
