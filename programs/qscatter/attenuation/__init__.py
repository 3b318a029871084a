"""Estimators of seismic attenuation."""
