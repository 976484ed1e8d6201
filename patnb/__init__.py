"""Photoacoustic tomography and its adjoint, after Arridge et al. (2016)."""

from patnb.model import Grid, Medium, Sensors, TimeAxis

__version__ = "0.1.0"

__all__ = ["Grid", "Medium", "Sensors", "TimeAxis"]
