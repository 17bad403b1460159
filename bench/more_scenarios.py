"""Further simulated recordings, so that the robust method is not fitted to one set of them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from scenarios import Scenario, Source, cluster, source


@dataclass(frozen=True)
class Rough(Scenario):
    """A scenario with faults that `Scenario` does not have."""

    final_sources: tuple[Source, ...] = ()  # gating in the second half, for run-down
    hum_60: float = 0.0  # amplitude of 60 Hz pick-up, which has a third harmonic
    open_noise: float = 0.0  # white noise that each open channel adds
    pink: float = 0.0  # standard deviation of 1/f noise
    heavy: float = 0.0  # scale of white noise from Student's t with 4 degrees of freedom
    n_sweeps: int = 1  # each with its own offset of up to `drift`

    def record(self, seed: int) -> np.ndarray | list[np.ndarray]:
        rng = np.random.default_rng([seed, 1])
        y = Scenario.record(replace(self, drift=self.drift * (self.n_sweeps == 1)), seed)
        if self.final_sources:
            later = Scenario.record(replace(self, sources=self.final_sources), seed + 1)
            y[self.n // 2 :] = later[self.n // 2 :]
        y += self.open_noise * np.sqrt(np.rint(y).clip(0)) * rng.normal(size=self.n)
        phase = 2 * np.pi * (60.03 * self.dt * np.arange(self.n) + rng.random())
        y += self.hum_60 * (np.sin(phase) + 0.3 * np.sin(3 * phase))
        spectrum = np.fft.rfft(rng.normal(size=self.n))
        pink = np.fft.irfft(spectrum / np.sqrt(1 + np.arange(len(spectrum))), self.n)
        y += self.pink * pink / pink.std() + self.heavy * rng.standard_t(4, self.n)
        if self.n_sweeps == 1:
            return y
        sweeps = np.array_split(y, 2 * self.n_sweeps)[::2]
        return [sweep + self.drift * rng.uniform(-0.5, 0.5) for sweep in sweeps]


def alike(n_channels: int, opening: float, closing: float, **rig: float) -> Rough:
    sources = (cluster([opening] * n_channels, [closing] * n_channels),)
    return Rough(sources, "independent", n_channels=n_channels, **rig)


_FLICKERER = source([[0, 40, 0], [200, 0, 3000], [0, 700, 0]], [0, 0, 1])
# Two modes, of low and high activity, that each last about half a second.
_MODAL = source([[0, 20, 2, 0], [200, 0, 0, 0], [2, 0, 0, 200], [0, 0, 200, 0]], [0, 1, 0, 1])
_TOGETHER = source([[0, 40, 20], [100, 0, 20], [50, 100, 0]], [0, 1, 2])

MORE_SCENARIOS: dict[str, Scenario] = {
    "two_at_20khz": alike(2, 150, 100, dt=5e-5, cutoff=3000.0, noise=0.25, hum_60=0.5),
    "six_filtered": alike(6, 40, 40, cutoff=2000.0, drift=1.0, n=60_000),
    "slow_drifting": alike(4, 1.5, 3, dt=2e-3, cutoff=100.0, drift=4.0),
    "slow_noisy": alike(2, 3, 5, noise=0.8, dt=2e-4, n=100_000),
    "short": alike(3, 100, 150, cutoff=2000.0, n=6000),
    "long_filtered": alike(3, 120, 300, cutoff=1000.0, noise=0.25, n=400_000),
    "oversampled": alike(3, 80, 120, dt=1e-5, cutoff=2000.0, n=200_000),
    "clean_filtered": alike(3, 60, 140, cutoff=700.0, noise=0.04),
    "fast": alike(4, 1500, 1000, noise=0.22, drift=1.0),
    "fast_filtered": alike(3, 300, 900, cutoff=1000.0, noise=0.15, n=100_000),
    "mostly_open": alike(5, 250, 10, n=60_000),
    "noisy_when_open": alike(3, 60, 140, noise=0.15, open_noise=0.2),
    "pink_noise": alike(3, 60, 140, noise=0.15, pink=0.15),
    "heavy_tails": alike(3, 60, 140, noise=0.1, heavy=0.12),
    "sweeps": alike(3, 60, 140, cutoff=2000.0, n=100_000, n_sweeps=25, drift=0.4),
    "flickering": Scenario((_FLICKERER,) * 3, "independent", cutoff=1500.0, n=100_000),
    "modal": Scenario((_MODAL,) * 3, "independent", n=60_000),
    "running_down": replace(
        alike(3, 100, 140, n=80_000), final_sources=(cluster([40] * 3, [140] * 3),)
    ),
    "unequal_short": Scenario(
        (cluster([20], [200]), cluster([200], [100])), "independent", n_channels=2, cutoff=2000.0
    ),
    # The unequal channels that come nearest to the scenario `negative`.
    "unequal_twin": Scenario(
        (cluster([25], [317]), cluster([91], [176]), cluster([237], [79])), "independent"
    ),
    "unequal_sizes": Scenario(
        tuple(source([[0, 60], [140, 0]], [0, size]) for size in (0.8, 1.0, 1.15)),
        "independent",
        noise=0.15,
    ),
    "coupled": Scenario((_TOGETHER,), "coupled", n_channels=2, cutoff=2000.0),
    "positive_two": Rough(
        (cluster([10, 40], [60, 25]),), "positive", n_channels=2, dt=2e-4, cutoff=500.0, hum_60=0.3
    ),
    "positive_five": Scenario(
        (cluster([200, 300, 450, 650, 900], [900, 700, 550, 430, 350]),),
        "positive",
        n_channels=5,
        dt=5e-5,
        drift=1.0,
    ),
    "negative_four": Scenario(
        (cluster([60, 30, 15, 7], [10, 20, 40, 80]),),
        "negative",
        n_channels=4,
        dt=5e-4,
        cutoff=400.0,
        drift=1.0,
    ),
}
