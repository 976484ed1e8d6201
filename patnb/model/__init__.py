"""What is simulated: a grid, a medium, sensors and a time axis. All in SI units."""

from patnb.model.grid import Grid
from patnb.model.medium import Medium
from patnb.model.sensors import Sensors
from patnb.model.time_axis import TimeAxis

__all__ = ["Grid", "Medium", "Sensors", "TimeAxis"]
