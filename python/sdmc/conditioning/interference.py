"""Mains hum: finds its frequency and harmonics, and follows their amplitude and phase."""

from __future__ import annotations

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.conditioning.correction import Tone
from sdmc.conditioning.series import Blocks, Thinned
from sdmc.conditioning.smoothing import smooth

MAINS = (50.0, 60.0)
TUNING_RANGE = 0.015  # the mains and the recorder's clock are each a little off
HARMONICS = (2, 3, 4, 5, 7)
HIGHEST = 0.45  # cycles per kept sample
LEAST_CYCLES = 8
LEAST_GAIN = 3.0  # log-likelihood beyond BIC's, for the search over frequencies


def find_hum(series: Thinned, dt: float, frequency: float | None) -> tuple[Tone, ...]:
    """The hum near 50 or 60 Hz, or near a given frequency. The fundamental comes first."""
    best: tuple[Tone, ...] = ()
    best_gain = 0.0
    for nominal in MAINS if frequency is None else (frequency,):
        cycles = nominal * dt
        if cycles * series.every > HIGHEST or cycles * series.every * series.size < LEAST_CYCLES:
            continue
        cycles += _detuning(series, cycles)
        harmonics = cycles * np.array([1, *HARMONICS])
        found = _tones(series, harmonics[harmonics * series.every < HIGHEST])
        # A harmonic counts without its fundamental only if it is beyond doubt.
        least = LEAST_GAIN * (1 if found and found[0][1] > LEAST_GAIN else 4)
        kept = [
            (tone, gain)
            for order, (tone, gain) in enumerate(found)
            if gain > (least if order else LEAST_GAIN) or (frequency and order == 0)
        ]
        total = sum(max(gain, 1.0) for _, gain in kept)
        if total > best_gain:
            best, best_gain = tuple(tone for tone, _ in kept), total
    return best


def refit_hum(series: Thinned, hum: tuple[Tone, ...]) -> tuple[Tone, ...]:
    """The same frequencies, fitted to other values."""
    frequencies = np.array([tone.cycles_per_sample for tone in hum])
    return tuple(tone for tone, _ in _tones(series, frequencies))


def _block_length(series: Thinned, cycles_per_sample: float) -> int:
    """Whole cycles, as nearly as whole samples allow, and enough of them to average over."""
    period = 1 / (cycles_per_sample * series.every)
    return max(4, round(period * np.ceil(16 / period)))


def _detuning(series: Thinned, cycles_per_sample: float) -> float:
    """How far the strongest line near this frequency lies from it."""
    length = _block_length(series, cycles_per_sample)
    blocks = series.amplitudes(length, np.array([cycles_per_sample]))
    block_span = length * series.every
    weighted = blocks.means[:, 0] * blocks.counts
    # The phase starts afresh with each sweep, and wanders over a long one.
    cuts = np.union1d(1 + np.flatnonzero(np.diff(blocks.sweep)), np.arange(0, len(weighted), 512))
    power, size = np.zeros(4096), 4096
    for first, end in zip(cuts, [*cuts[1:], len(weighted)], strict=True):
        slots = np.rint((blocks.positions[first:end] - blocks.positions[first]) / block_span)
        evenly = np.zeros(size, dtype=complex)
        evenly[slots[slots < size].astype(int)] = weighted[first:end][slots < size]
        power += np.abs(np.fft.fft(evenly)) ** 2
    offsets = np.fft.fftfreq(size, block_span)
    near = np.abs(offsets) <= TUNING_RANGE * cycles_per_sample
    return float(offsets[near][power[near].argmax()])


def _tones(series: Thinned, frequencies: Floats) -> list[tuple[Tone, float]]:
    """The tone at each frequency, in cycles per sample, and what it adds to the likelihood."""
    if len(frequencies) == 0:
        return []
    length = _block_length(series, float(frequencies[0]))
    blocks = series.amplitudes(length, frequencies)
    # Less than a whole cycle says little about the amplitude.
    counts = blocks.counts * np.where(blocks.counts < 0.75 * length, 0.01, 1)
    tones = []
    for frequency, means in zip(frequencies.tolist(), blocks.means.T, strict=True):
        fitted = smooth(Blocks(blocks.positions, means, counts, blocks.sweep))
        real, imaginary = fitted.curves
        tones.append((Tone(frequency, real, imaginary.scaled(-1)), fitted.gain))
    return tones
