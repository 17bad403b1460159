from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import sdmc
from sdmc.analysis.findings import Criterion, Flag, Rival, Step, Supposition
from sdmc.conditioning.correction import Correction, Curve, Tone

matplotlib.use("Agg")

DT = 1e-3


@pytest.fixture(scope="session")
def claim():
    """Two simulated channels that hinder each other, in two sweeps with a gap."""
    model = sdmc.SDHMM(sdmc.SDMC([60, 10], [30, 150]), DT, baseline=0.1, step=-2.0, noise_sd=0.3)
    current = model.simulate(20_000, rng=1)[1]
    current[3000:3200] = np.nan
    recording = sdmc.Recording(
        [current[:12_000], current[12_000:]], DT, "pA", "Im", "patch.abf", "ab" * 32, (0.5, 20.0)
    )
    return sdmc.analyze(recording, n_channels=2, method="paper")


@pytest.fixture(scope="session")
def full(claim):
    """A result with something in every field, and a rate that is not determined."""
    covariance = claim.fit.covariance.copy()
    covariance[1, :] = covariance[:, 1] = 0
    covariance[1, 1] = np.inf
    drift = Curve(np.array([0.0, 20_000.0]), np.array([-0.05, 0.05]))
    hum = Tone(0.05, Curve.constant(0.02), Curve.constant(0.01))
    return replace(
        claim,
        settings=sdmc.Settings(drift=2.5, hum="off", thinning=2, filter_cutoff=200),
        correction=replace(claim.correction, drift=drift, hum=(hum,)),
        fit=replace(claim.fit, covariance=covariance),
        thinning=2,
        flags=(*claim.flags, Flag("made_up", "A grave finding.", "Its remedy.", blocks_claim=True)),
        steps=(Step("drift", True, "removed a ramp."),),
        criteria=(Criterion(1, -9e3, 18e3, 18.1e3), Criterion(2, -7e3, 14e3, 14.2e3)),
        suppositions=(Supposition(3, "negative", -0.5), Supposition(None, "no_evidence", 0.0)),
        rival=Rival((10.0, 50.0), (40.0, 60.0), 12.5, True),
    )


@pytest.fixture(scope="session")
def no_steps():
    return sdmc.analyze(np.random.default_rng(0).normal(size=3000), DT)


@pytest.fixture(scope="session")
def tiny(claim):
    """A path short enough to check by eye. Samples 5 and 6 of the first sweep are a gap."""
    paths = [np.array([0, 0, 1, 1, 1, 1, 1, 1, 2, 0]), np.array([0, 1, 1, 0])]
    sweeps = [-2.0 * path for path in paths]
    sweeps[0][2:7] = [-1.0, -2.0, -4.5, 99.0, 99.0]
    recording = replace(claim.recording, sweeps=sweeps)
    return replace(
        claim, recording=recording, paths=paths, correction=Correction(np.array([[5, 7]]))
    )
