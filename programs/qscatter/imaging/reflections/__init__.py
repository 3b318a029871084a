"""Prediction and subtraction of smooth reflections, and the residual statics and gains measured against them."""

from qscatter.imaging.reflections.fitting import Reflections, fit_reflections
from qscatter.imaging.reflections.stations import Stations

__all__ = ["Reflections", "Stations", "fit_reflections"]
