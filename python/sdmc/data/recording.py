"""A recording: sweeps of current, with what is known about them."""

from __future__ import annotations

from dataclasses import dataclass, field

from sdmc._support.arrays import Samples

OPEN_COUNT = "open channels"  # the unit of an event list that gives no currents


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Sweeps of one signal, sampled every `dt` seconds. NaN marks a gap."""

    sweeps: list[Samples]
    dt: float
    unit: str = ""
    signal: str = ""  # the name of the signal or column
    source: str = ""  # the file that it was read from
    checksum: str = ""  # that file's SHA-256, in hexadecimal
    start_times: tuple[float, ...] = ()  # seconds, one per sweep; empty means that all start at 0
    filter_cutoff: float | None = None  # Hz, where the file states its low-pass filter
    notes: tuple[str, ...] = ()  # sentences on how the file was read: which column, which rate
    voltage: list[Samples] = field(default_factory=list)  # mV, like `sweeps`, if it was recorded
    window_start: float = 0.0  # seconds at the start of each sweep that were not read

    @property
    def n_samples(self) -> int:
        return sum(len(sweep) for sweep in self.sweeps)

    def __repr__(self) -> str:
        unit = f" in {self.unit}" if self.unit else ""
        return (
            f"Recording of {self.signal or 'a signal'}{unit}: {len(self.sweeps)} sweep(s), "
            f"{self.n_samples} samples at {1 / self.dt:g} Hz"
        )
