"""Do ion channels gate independently? Rates, error bars and a test from a pooled recording."""

from sdmc.analysis.entry import analyze
from sdmc.analysis.result import Analysis
from sdmc.analysis.settings import Settings
from sdmc.engine import available_kernels
from sdmc.errors import InputError
from sdmc.fitting.estimator import fit
from sdmc.fitting.result import Fit
from sdmc.fitting.selection import Selection, select_channels
from sdmc.inference.scot import CooperativityTest, scot
from sdmc.io import info, read
from sdmc.models.chain import SDMC
from sdmc.models.hmm import SDHMM
from sdmc.recording import Recording
from sdmc.version import __version__

__all__ = [
    "SDHMM",
    "SDMC",
    "Analysis",
    "CooperativityTest",
    "Fit",
    "InputError",
    "Recording",
    "Selection",
    "Settings",
    "__version__",
    "analyze",
    "available_kernels",
    "fit",
    "info",
    "read",
    "scot",
    "select_channels",
]
