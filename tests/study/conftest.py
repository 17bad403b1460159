import math

import numpy as np
import pytest

import sdmc
from sdmc.study.member import Member

DT = 1e-3


def simulated(seed, n_channels=2, factor=1.0, seconds=15, **settings):
    scheme = sdmc.Scheme({"C>O": 40, "O>C": 70})
    current = scheme.simulate(
        round(seconds / DT),
        DT,
        n_channels,
        factors={"C>O": factor},
        step=-2,
        noise_sd=0.3,
        rng=seed,
    )[1]
    recording = sdmc.Recording([current], DT, "pA", source=f"cell{seed}.abf", checksum=str(seed))
    return sdmc.analyze(recording, scheme="off", polarity="down", **settings)


@pytest.fixture(scope="session")
def analysed():
    """Analyses a simulated patch of two-state channels, whose coupling is `factor`."""
    return simulated


@pytest.fixture(scope="session")
def controls():
    return [simulated(seed, 2 + seed % 2) for seed in range(4)]


@pytest.fixture(scope="session")
def coupled():
    return [simulated(seed, 2 + seed % 2, 1.6) for seed in range(4, 8)]


@pytest.fixture(scope="session")
def study(controls, coupled):
    return sdmc.combine({"control": controls, "drug": coupled})


@pytest.fixture(scope="session")
def members():
    """Makes members that have these log couplings."""

    def make(logs, error=0.1, **fields):
        errors = np.broadcast_to(error, len(logs))
        return [
            Member(
                f"m{i}",
                n_channels=2,
                coupling=sdmc.Estimate(k, k * math.exp(-2 * e), k * math.exp(2 * e), k * e),
                **{n: v[i] if isinstance(v, list) else v for n, v in fields.items()},
            )
            for i, (k, e) in enumerate(zip(np.exp(logs).tolist(), errors.tolist(), strict=True))
        ]

    return make
