"""Seismic attenuation, scattering and time-lapse analysis for steam monitoring.

The names in `__all__`, with `qscatter.flows` and `qscatter.madagascar`, are the public interface. Each is imported on
first use, so that a program pays only for what it needs. Methods take a Dataset or an xarray DataArray in place of an
array and its Axis, and then give back the same kind.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"
__all__ = [
    "Axis",
    "Dataset",
    "QscatterError",
    "QscatterWarning",
    "RockModel",
    "absorption_spectra",
    "apply_shift",
    "classify",
    "compare_formations",
    "correlate_sweep",
    "demigrate",
    "downgoing_wave",
    "earth_model",
    "energy_absorption",
    "energy_ratio",
    "equalize",
    "estimate_temperature",
    "estimate_viscosity",
    "estimate_wavelet",
    "extract_map",
    "fit_rock",
    "fit_waves",
    "horizon_slice",
    "interval_q",
    "interval_velocity",
    "inverse_q",
    "invert_4d",
    "invert_angles",
    "log_model",
    "migrate",
    "model_shots",
    "perturb",
    "petrophysics",
    "pick_first_arrivals",
    "pick_velocity",
    "plot",
    "q_against_logs",
    "q_against_time",
    "q_shadow",
    "read_las",
    "read_rsf",
    "read_segy",
    "read_segy_text",
    "read_table",
    "rebin",
    "reflector_spectra",
    "relative_spectrum",
    "relative_spectrum_4d",
    "repeatability",
    "rotate_components",
    "scan_segy",
    "steam_rock",
    "steam_template",
    "tie_well",
    "track_horizon",
    "update_model",
    "vsp_change",
    "vsp_shot",
    "warp",
    "write_las",
    "write_rsf",
    "write_segy",
    "write_table",
]
_PUBLIC = {
    "errors": "QscatterError QscatterWarning",
    "figures.plot": "plot",
    "files.las.whole": "read_las",
    "files.rsf.whole": "Dataset read_rsf write_rsf",
    "files.segy.whole": "read_segy read_segy_text scan_segy",
    "notebook.attenuation": (
        "absorption_spectra energy_absorption reflector_spectra relative_spectrum relative_spectrum_4d"
    ),
    "notebook.calibration": "fit_rock",
    "notebook.compensation": "inverse_q q_against_time",
    "notebook.equalization": "equalize",
    "notebook.files": "read_table write_las write_segy write_table",
    "notebook.focusing": "pick_velocity",
    "notebook.formations": "compare_formations",
    "notebook.horizons": "extract_map track_horizon",
    "notebook.imaging": "demigrate energy_ratio migrate",
    "notebook.modelling": "earth_model model_shots perturb",
    "notebook.rebinning": "rebin",
    "notebook.repeated_vsp": "vsp_change",
    "notebook.rocks": "estimate_temperature estimate_viscosity petrophysics steam_rock steam_template",
    "notebook.shadows": "q_shadow",
    "notebook.ties": "log_model tie_well",
    "notebook.timelapse": (
        "apply_shift classify estimate_wavelet horizon_slice invert_4d invert_angles repeatability update_model warp"
    ),
    "notebook.vsp": (
        "correlate_sweep downgoing_wave interval_q interval_velocity pick_first_arrivals "
        "q_against_logs rotate_components vsp_shot"
    ),
    "notebook.waves": "fit_waves",
    "rocks.heavy_oil": "RockModel",
    "signal.axes": "Axis",
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names.split()}

# Editors and type checkers read these imports, which never run. They do not see __getattr__, so a misspelt name is an
# error to them too.
if TYPE_CHECKING:
    from .errors import QscatterError, QscatterWarning
    from .figures.plot import plot
    from .files.las.whole import read_las
    from .files.rsf.whole import Dataset, read_rsf, write_rsf
    from .files.segy.whole import read_segy, read_segy_text, scan_segy
    from .notebook.attenuation import (
        absorption_spectra,
        energy_absorption,
        reflector_spectra,
        relative_spectrum,
        relative_spectrum_4d,
    )
    from .notebook.calibration import fit_rock
    from .notebook.compensation import inverse_q, q_against_time
    from .notebook.equalization import equalize
    from .notebook.files import read_table, write_las, write_segy, write_table
    from .notebook.focusing import pick_velocity
    from .notebook.formations import compare_formations
    from .notebook.horizons import extract_map, track_horizon
    from .notebook.imaging import demigrate, energy_ratio, migrate
    from .notebook.modelling import earth_model, model_shots, perturb
    from .notebook.rebinning import rebin
    from .notebook.repeated_vsp import vsp_change
    from .notebook.rocks import estimate_temperature, estimate_viscosity, petrophysics, steam_rock, steam_template
    from .notebook.shadows import q_shadow
    from .notebook.ties import log_model, tie_well
    from .notebook.timelapse import (
        apply_shift,
        classify,
        estimate_wavelet,
        horizon_slice,
        invert_4d,
        invert_angles,
        repeatability,
        update_model,
        warp,
    )
    from .notebook.vsp import (
        correlate_sweep,
        downgoing_wave,
        interval_q,
        interval_velocity,
        pick_first_arrivals,
        q_against_logs,
        rotate_components,
        vsp_shot,
    )
    from .notebook.waves import fit_waves
    from .rocks.heavy_oil import RockModel
    from .signal.axes import Axis
else:

    def __getattr__(name):
        if name not in _HOME:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return __all__
