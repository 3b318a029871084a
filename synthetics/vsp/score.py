"""Score every step of the chain against the well's model."""

import numpy as np
from well import FREQUENCY, SONIC, TOPS, blocky

from scoring import Scores, curve, load, rms

depths = load("p_noisy_q").axes[0].values
inside = np.abs(depths[:, None] - TOPS).min(1) > 44
middles = np.searchsorted(depths, (TOPS[1:] + np.r_[TOPS[2:], 1200]) / 2)


def worst(name, truth, where):
    return np.abs(load(name).data[where] / blocky(truth, depths)[where] - 1).max()


scores = Scores()
for wave, tolerance in (("p", 0.10), ("s", 0.15)):
    q, name = f"q{wave}", f"Q{wave}"
    scores.add(
        f"{name} with no noise: worst relative error of a layer", worst(f"{wave}_clean_q", q, middles), most=tolerance
    )
    scores.add(f"{name} at 40 dB with uneven coupling: the same", worst(f"{wave}_noisy_q", q, middles), most=0.15)
    scores.add(f"{name} by centroid shift at 40 dB: the same", worst(f"{wave}_centroid", q, middles))
    covered = np.abs(load(f"{wave}_noisy_q").data - blocky(q, depths)) <= load(f"{wave}_noisy_error").data
    scores.add(f"{name}: share of layers within their 95% bar", covered[middles].mean())
    period = 360 if wave == "p" else 180
    turned = (load(f"{wave}_noisy_azimuth").data - load(f"{wave}_turn").data + period / 2) % period - period / 2
    scores.add(f"{wave.upper()} rotation: RMS error of the azimuth in degrees", rms(turned), most=3)
    scores.add(
        f"V{wave}: worst relative error away from the boundaries",
        worst(f"{wave}_noisy_velocity", f"v{wave}", inside),
        most=0.02,
    )
    fine = np.arange(depths[0] + 0.5, depths[-1])
    speeding = (SONIC / FREQUENCY[wave]) ** (np.arctan(1 / blocky(q, fine)) / np.pi)
    drift = np.sum((1 - 1 / speeding) / blocky(f"v{wave}", fine))
    for key, what in (("DRIFTQ", "predicted from Q"), ("DRIFT", "measured")):
        scores.add(
            f"{wave.upper()} drift {what}: relative error", abs(curve(f"{wave}_table", key)[-1] / drift - 1), most=0.25
        )
bias = [rms((1 / load(name).data - 1 / blocky("qp", depths))[middles]) for name in ("thin_plain", "thin_corrected")]
scores.add("Thin layers: RMS bias in 1/Q", bias[0])
scores.add("Thin layers: share of that bias removed", 1 - bias[1] / bias[0], least=0.7)
scores.finish()
