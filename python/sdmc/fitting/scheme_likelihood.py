"""The likelihood of pooled channels that follow a scheme, as a function of named parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.engine.filtered import FilteredChain
from sdmc.fitting.kept_samples import KeptSamples
from sdmc.models import markov
from sdmc.models.gaussian_filter import FilterWindow
from sdmc.models.pool import through_equilibrium
from sdmc.models.scheme import GREATEST_LEVEL, Scheme, pool_of, state_number

OUTLIERS = 1e-5  # a sample five SDs from anything the scheme can do is then not taken for an event
FEWEST_EVENTS = 1e-4  # the slowest rate gives this many in the whole recording
MOST_EVENTS = 30.0  # the fastest gives this many in one interval, and looks like noise
LOUDEST = 30.0  # times the noise that the bins are made for, which is at least two openings
GREATEST_FACTOR = 1e6  # with all the other channels open


class Parameter(NamedTuple):
    """Rates are per second, currents are in the units of `KeptSamples`, and widths in samples."""

    kind: str  # "rate", "factor", "level", "open_variance", an extra's, or a constant's below
    of: str = ""  # a move, or the first state at a level
    number: int = 0  # for an extra


BASELINE, STEP, VARIANCE, WIDTH = map(Parameter, ("baseline", "step", "variance", "width"))

# Extras multiply a move's rate, while `number` other channels are open or in channel `number`.
AT_COUNT, IN_CHANNEL = "at_count", "in_channel"

Values = Mapping[Parameter, float]


class Blocks(NamedTuple):
    """A row for each block of the samples."""

    loglik: Floats
    scores: Floats  # the gradient by θ
    tallies: Floats  # as `Pool.tally` gives them, with the times in seconds


class Axis(NamedTuple):
    """A parameter's coordinate: value / unit, or with no unit, log(value + offset)."""

    least: float
    greatest: float
    unit: float = 0.0
    offset: float = 0.0

    def coordinate(self, value: float) -> float:
        return value / self.unit if self.unit else math.log(value + self.offset)

    def value(self, coordinate: float) -> float:
        return coordinate * self.unit if self.unit else math.exp(coordinate) - self.offset

    def slope(self, value: float) -> float:
        """The derivative of the value by the coordinate."""
        return self.unit or value + self.offset


def level_names(scheme: Scheme) -> dict[str, str]:
    """For each state that conducts, the first state at its level. They share their parameters."""
    first: dict[float, str] = {}
    return {s: first.setdefault(level, s) for s, level in scheme.levels.items() if level > 0}


class SchemeLikelihood:
    """Every move has a factor and every level a height, so that each has a score even while held.

    θ is the vector of all the coordinates, in the order of `axes`. `initial` is the state in which
    each sweep finds every channel, or None for equilibrium.
    """

    def __init__(
        self,
        scheme: Scheme,
        n_channels: int,
        kept: KeptSamples,
        window: FilterWindow,
        initial: str | None = None,
        extras: Sequence[Parameter] = (),
    ) -> None:
        self.scheme, self.kept, self.window, self.extras = scheme, kept, window, extras
        self.pool = pool = pool_of(scheme, n_channels, any(e.kind == IN_CHANNEL for e in extras))
        numbers = {AT_COUNT: pool.others_open, IN_CHANNEL: pool.channel}
        self._of_extra = np.zeros((len(pool.move), len(extras)))
        for column, (kind, move, number) in zip(self._of_extra.T, extras, strict=True):
            column[:] = (pool.move == scheme.moves.index(move)) & (numbers[kind] == number)
        self._start = None if initial is None else self.pool.all_in(state_number(scheme, initial))
        names = level_names(scheme)
        levels = list(dict.fromkeys(names.values()))
        at_level = [[names.get(state) == level for level in levels] for state in scheme.states]
        self._level_counts = self.pool.counts @ np.array(at_level, dtype=float)
        self.axes = self._axes(levels)
        self._ends = np.cumsum([len(scheme.moves)] * 2 + [len(extras)] + [len(levels)] * 2)

    @property
    def unobserved(self) -> set[Parameter]:
        """The parameters that this kind of data cannot tell, which are always held."""
        return set()

    def _kinetic_axes(self) -> dict[Parameter, Axis]:
        kept, n_channels = self.kept, self.pool.n_channels
        slowest = FEWEST_EVENTS / (n_channels * kept.engine.n_observed)
        rate = Axis(slowest / kept.interval, MOST_EVENTS / kept.interval)
        factor = GREATEST_FACTOR ** (1 / max(n_channels - 1, 2))
        return {
            **{Parameter("rate", move): rate for move in self.scheme.moves},
            **{Parameter("factor", move): Axis(1 / factor, factor) for move in self.scheme.moves},
            **dict.fromkeys(self.extras, Axis(1 / GREATEST_FACTOR, GREATEST_FACTOR)),
        }

    def _axes(self, levels: list[str]) -> dict[Parameter, Axis]:
        kept, n_channels, sd = self.kept, self.pool.n_channels, self.kept.noise_sd
        low, reach = kept.engine.bins.first, kept.engine.bins.width * kept.engine.bins.size
        top = max(self.scheme.levels.values())
        level = Axis(0.01 * top, min(2 * top, GREATEST_LEVEL * 0.999), top / 10)
        # Noise below the bins' width cannot be measured with these bins.
        quietest = max(kept.engine.bins.width**2 - kept.added_variance, 0.0)
        loudest = (LOUDEST * sd) ** 2
        # Unlimited, a scheme that lacks a sub-level takes each stay there for a slow flank.
        widest = min(self.window.length or self.window.stride, kept.trace.widest_filter)
        return {
            **self._kinetic_axes(),
            **{Parameter("level", s): level for s in levels},
            **{Parameter("open_variance", s): Axis(0, loudest, offset=sd**2) for s in levels},
            BASELINE: Axis(low - n_channels * reach, low + reach, sd),
            STEP: Axis(sd / 10 / top, reach / top, sd / top),
            VARIANCE: Axis(quietest, loudest, offset=kept.added_variance),
            WIDTH: Axis(widest / 50, widest),
        }

    def theta(self, values: Values) -> Floats:
        return np.array([axis.coordinate(values[name]) for name, axis in self.axes.items()])

    def values(self, theta: Floats) -> dict[Parameter, float]:
        pairs = zip(self.axes.items(), theta.tolist(), strict=True)
        return {name: axis.value(coordinate) for (name, axis), coordinate in pairs}

    def chain(self, values: Values) -> FilteredChain:
        ordered = np.array([values[name] for name in self.axes])
        rates, factors, extras, levels, open_variances, _ = np.split(ordered, self._ends)
        of_jumps = np.exp(self._of_extra @ np.log(extras))
        generator = self.pool.generator(rates * self.kept.interval, factors, of_jumps)
        return FilteredChain(
            generator,
            markov.invariant_law(generator) if self._start is None else self._start,
            values[BASELINE] + values[STEP] * (self._level_counts @ levels),
            values[VARIANCE] + self.kept.added_variance + self._level_counts @ open_variances,
            self.window.weights(values[WIDTH])[0],
            self.window.length / self.window.stride,
            OUTLIERS,
        )

    def loglik(self, values: Values) -> float:
        return float(self.kept.engine.loglik(self.chain(values))[0])

    def block_loglik(self, values: Values, n_blocks: int) -> Floats:
        return self.kept.engine.loglik(self.chain(values), n_blocks)

    def scores(self, theta: Floats, n_blocks: int) -> tuple[Floats, Floats]:
        """Each block's log-likelihood, and its gradient by θ."""
        return self.blocks(theta, n_blocks)[:2]

    def blocks(self, theta: Floats, n_blocks: int) -> Blocks:
        values = self.values(theta)
        chain = self.chain(values)
        by = self.kept.engine.scores(chain, n_blocks)
        by_generator = by.generator
        tallies = self.pool.tally(chain.generator, by_generator)
        tallies[:, : self.pool.n_channels + 1] *= self.kept.interval
        if self._start is None:
            by_generator += through_equilibrium(chain.generator, chain.initial, by.initial)
        by_current = by.means @ self._level_counts
        levels = [value for name, value in values.items() if name.kind == "level"]
        by_value = np.column_stack(
            [
                by_current * values[STEP],
                by.variances @ self._level_counts,
                by.means.sum(axis=1),
                by_current @ levels,
                by.variances.sum(axis=1),
                by.weights @ self.window.weights(values[WIDTH])[1],
            ]
        )
        slopes = [axis.slope(values[name]) for name, axis in self.axes.items()][self._ends[2] :]
        kinetic = self.pool.pull_back(chain.generator, by_generator)
        by_extra = self.pool.by_log_jump(chain.generator, by_generator) @ self._of_extra
        return Blocks(by.loglik, np.column_stack([*kinetic, by_extra, by_value * slopes]), tallies)
