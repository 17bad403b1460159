"""Do ion channels gate independently? Rates, error bars and a test from a pooled recording."""

from sdmc.engine import available_kernels
from sdmc.errors import InputError
from sdmc.fitting.estimator import fit
from sdmc.fitting.result import Fit
from sdmc.fitting.selection import Selection, select_channels
from sdmc.inference.scot import CooperativityTest, scot
from sdmc.models.chain import SDMC
from sdmc.models.hmm import SDHMM
from sdmc.recording import Recording
from sdmc.version import __version__

__all__ = [
    "SDHMM",
    "SDMC",
    "CooperativityTest",
    "Fit",
    "InputError",
    "Recording",
    "Selection",
    "__version__",
    "available_kernels",
    "fit",
    "scot",
    "select_channels",
]
