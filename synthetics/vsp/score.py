"""Score every step of the chain against the well's model."""

import numpy as np
from well import FREQUENCY, SONIC, TOPS, blocky

from scoring import Scores, curve, load, rms, samples

BOTTOM = 1200  # m, the last level
BOUNDARY_MARGIN = 44  # m, within which a velocity fitted over several levels mixes two layers
CLEAN_TOLERANCE = {"p": 0.10, "s": 0.15}
AZIMUTH_PERIOD = {"p": 360, "s": 180}  # degrees; the sign of shear motion is arbitrary

depths = load("p_noisy_q").axes[0].values
away_from_boundaries = np.abs(depths[:, None] - TOPS).min(1) > BOUNDARY_MARGIN
# One level in the middle of each layer that the survey spans.
layer_bases = np.append(TOPS[2:], BOTTOM)
middles = np.searchsorted(depths, (TOPS[1:] + layer_bases) / 2)
scores = Scores()


def worst_error(name, truth, levels):
    """The largest relative error of a result against a property of the well."""
    return np.abs(samples(name)[levels] / blocky(truth, depths)[levels] - 1).max()


def score_q(wave):
    truth = f"q{wave}"
    name = f"Q{wave}"
    clean = worst_error(f"{wave}_clean_q", truth, middles)
    noisy = worst_error(f"{wave}_noisy_q", truth, middles)
    scores.add(f"{name} with no noise: worst relative error of a layer", clean, most=CLEAN_TOLERANCE[wave])
    scores.add(f"{name} at 40 dB with uneven coupling: the same", noisy, most=0.15)
    scores.add(f"{name} by centroid shift at 40 dB: the same", worst_error(f"{wave}_centroid", truth, middles))
    covered = np.abs(samples(f"{wave}_noisy_q") - blocky(truth, depths)) <= samples(f"{wave}_noisy_error")
    scores.add(f"{name}: share of layers within their 95% bar", covered[middles].mean())


def score_rotation(wave):
    period = AZIMUTH_PERIOD[wave]
    difference = samples(f"{wave}_noisy_azimuth") - samples(f"{wave}_turn")
    wrapped = (difference + period / 2) % period - period / 2
    scores.add(f"{wave.upper()} rotation: RMS error of the azimuth in degrees", rms(wrapped), most=3)


def score_velocity(wave):
    error = worst_error(f"{wave}_noisy_velocity", f"v{wave}", away_from_boundaries)
    scores.add(f"V{wave}: worst relative error away from the boundaries", error, most=0.02)


def score_drift(wave):
    """Drift is the seismic time less the sonic time, summed here in steps of one metre."""
    metres = np.arange(depths[0] + 0.5, depths[-1])
    # Kjartansson (1979): v(f) is proportional to f to the power arctan(1 / Q) / pi.
    exponent = np.arctan(1 / blocky(f"q{wave}", metres)) / np.pi
    sonic_over_seismic = (SONIC / FREQUENCY[wave]) ** exponent
    true_drift = np.sum((1 - 1 / sonic_over_seismic) / blocky(f"v{wave}", metres))
    for key, what in {"DRIFTQ": "predicted from Q", "DRIFT": "measured"}.items():
        drift = curve(f"{wave}_table", key)[-1]
        scores.add(f"{wave.upper()} drift {what}: relative error", abs(drift / true_drift - 1), most=0.25)


def score_sonic_excess(wave):
    """By the same law, the log exceeds the VSP by 1 - (seismic / sonic)^(arctan(1 / Q) / pi) of its own velocity."""
    exponent = np.arctan(1 / blocky(f"q{wave}", depths)) / np.pi
    true_percent = 100 * (1 - (FREQUENCY[wave] / SONIC) ** exponent)
    found_percent = curve("comparison", f"V{wave.upper()}DIFF")
    error = np.nanmean((found_percent - true_percent)[away_from_boundaries]) / true_percent[away_from_boundaries].mean()
    scores.add(f"V{wave}: relative error of the sonic log's mean excess over the VSP", abs(error), most=0.25)


def score_velocity_ratio():
    error = curve("comparison", "VPVSVSP") * blocky("vs", depths) / blocky("vp", depths) - 1
    scores.add("Vp/Vs from the VSPs: RMS relative error", rms(error[away_from_boundaries]), most=0.03)


def loss_bias(name):
    return rms((1 / samples(name) - 1 / blocky("qp", depths))[middles])


for wave in "ps":
    score_q(wave)
    score_rotation(wave)
    score_velocity(wave)
    score_drift(wave)
    score_sonic_excess(wave)
score_velocity_ratio()
scores.add("Thin layers: RMS bias in 1/Q", loss_bias("thin_plain"))
scores.add(
    "Thin layers: share of that bias removed", 1 - loss_bias("thin_corrected") / loss_bias("thin_plain"), least=0.7
)
scores.finish()
