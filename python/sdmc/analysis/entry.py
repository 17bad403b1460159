"""`sdmc.analyze`."""

from __future__ import annotations

from dataclasses import replace

from sdmc.analysis.paper import analyze_as_paper
from sdmc.analysis.result import Analysis
from sdmc.analysis.robust import analyze_robustly
from sdmc.analysis.settings import Settings, Switch
from sdmc.data.recording import Recording
from sdmc.data.sweeps import Data, as_sweeps, is_single_array, sampling_interval


def analyze(
    data: Data,
    dt: float | None = None,
    n_channels: int | None = None,
    alpha: float = 0.05,
    polarity: str = "auto",
    method: str = "robust",
    *,
    artefacts: Switch | bool = "auto",
    drift: Switch | float = "auto",
    hum: Switch | float = "auto",
    thinning: Switch | int = "auto",
    filter_cutoff: float | None = None,
    noise: str = "auto",
    rivals: Switch | bool = "auto",
    min_events: float = 20.0,
    n_threads: int | None = None,
) -> Analysis:
    """Do the channels in this recording gate independently?

    The "robust" method allows for what real recordings add: drift, hum, spikes, filtering, hidden
    states and unseen channels. "paper" is the procedure of Requadt and Li, which does not.
    `sdmc.Settings` describes the keyword arguments.
    """
    settings = Settings(
        n_channels=n_channels,
        alpha=alpha,
        polarity=polarity,
        method=method,
        artefacts=artefacts,
        drift=drift,
        hum=hum,
        thinning=thinning,
        filter_cutoff=filter_cutoff,
        noise=noise,
        rivals=rivals,
        min_events=min_events,
    )
    dt, sweeps = sampling_interval(data, dt), as_sweeps(data)
    recording = (
        replace(data, sweeps=sweeps) if isinstance(data, Recording) else Recording(sweeps, dt)
    )
    procedure = analyze_as_paper if settings.method == "paper" else analyze_robustly
    result = procedure(recording, settings, n_threads)
    return replace(result, single_array=is_single_array(data))
