"""Seismic attenuation, scattering and time-lapse analysis for steam monitoring.

The names in `__all__`, with `qscatter.flows` and `qscatter.madagascar`, are the public interface. Each is imported on
first use, so that a program pays only for what it needs.
"""

import importlib
from typing import Any

__version__ = "0.1.0"

_PUBLIC = {
    "errors": "QscatterError QscatterWarning",
    "signal.axes": "Axis",
    "files.rsf.whole": "Dataset read_rsf write_rsf",
    "attenuation.relative_spectrum": "relative_spectrum relative_spectrum_4d",
    "attenuation.vsp.picking": "pick_first_arrivals correlate_sweep",
    "attenuation.vsp.levels": "interval_velocity",
    "attenuation.vsp.rotation": "rotate_components",
    "attenuation.vsp.separation": "downgoing_wave",
    "attenuation.vsp.interval_q": "interval_q",
    "rocks.petrophysics": "petrophysics",
    "rocks.heavy_oil": "RockModel steam_rock",
    "rocks.template": "steam_template",
    "timelapse.warping": "warp apply_shift",
    "timelapse.repeatability": "repeatability",
    "timelapse.model_update": "update_model",
    "timelapse.inversion": "invert_angles",
    "timelapse.classes": "classify",
    "attenuation.absorption": "energy_absorption",
    "attenuation.inverse_q": "inverse_q",
    "rocks.thermometry": "estimate_temperature",
    "imaging.migration": "migrate demigrate",
    "imaging.energy": "energy_ratio",
    "modelling.shots": "model_shots",
    "modelling.perturbation": "perturb",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}
__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
