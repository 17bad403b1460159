"""Matplotlib views of an analysis. Each takes a result and optional axes, and returns the axes.

Matplotlib is imported only when something is drawn.
"""

from sdmc.plots.dwell_histogram import dwell_times
from sdmc.plots.estimates import criteria, occupancy, rates
from sdmc.plots.figures import FIGURES
from sdmc.plots.point_histogram import amplitudes
from sdmc.plots.scheme_diagram import scheme
from sdmc.plots.time_course import trace

__all__ = [
    "FIGURES",
    "amplitudes",
    "criteria",
    "dwell_times",
    "occupancy",
    "rates",
    "scheme",
    "trace",
]
