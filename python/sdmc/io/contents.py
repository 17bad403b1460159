"""What a file holds, in terms common to all formats: series of signals, made of sweeps."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from sdmc._support.arrays import Samples


@dataclass(frozen=True)
class Sweep:
    n_samples: int
    load: Callable[[slice], Samples]  # lazy, so that only the chosen samples are read
    dt: float | None = None
    start: float = 0.0  # seconds, on the file's clock
    filter_cutoff: float | None = None


@dataclass(frozen=True)
class Signal:
    number: int  # from 1; in a table, the column
    name: str
    unit: str
    sweeps: list[Sweep]
    kind: str = "signal"  # what messages call it
    rate_source: str = "the file's header"
    notes: tuple[str, ...] = ()
    fault: str = ""  # why its values cannot be used
    time_fault: str = ""  # why its time column cannot be used
    parts: tuple[Signal, ...] = ()  # the columns that it joins as sweeps

    @property
    def place(self) -> str:
        if self.parts:
            return f"{self.kind}s {listing((str(part.number) for part in self.parts), ', ')}"
        return f"{self.kind} {self.number}"

    def __str__(self) -> str:
        name = f" {self.name!r}" if self.name else ""
        return self.place + name + (f" ({self.unit})" if self.unit else "")


@dataclass(frozen=True)
class Series:
    signals: list[Signal]
    name: str = ""
    # Amplifiers put their main signal first, and record sweeps as such. Tables promise neither.
    is_table: bool = False


def plausible_cutoff(hertz: float) -> float | None:
    """Amplifiers report zero for an unknown filter, and 100 kHz or more for a bypassed one."""
    return float(hertz) if 1 <= hertz < 100_000 else None


def listing(items: Iterable[str], separator: str = "; ", most: int = 12) -> str:
    """Join items for a message, leaving off the end of a long list."""
    texts = list(items)
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return separator.join(texts[:most]) + rest
