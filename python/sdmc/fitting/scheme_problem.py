"""What is fitted of a scheme and what is held, and the maximum of that likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.fitting.ascent import TOLERANCE, Summit, climb
from sdmc.fitting.detailed_balance import balanced
from sdmc.fitting.event_likelihood import EventLikelihood, KeptDwells
from sdmc.fitting.kept_samples import KeptSamples
from sdmc.fitting.scheme_likelihood import WIDTH, Parameter, SchemeLikelihood, Values, level_names
from sdmc.models.gaussian_filter import FilterWindow
from sdmc.models.scheme import Scheme


@dataclass(frozen=True)
class Mechanism:
    """Channels that follow a scheme, with what is assumed about them."""

    scheme: Scheme
    n_channels: int
    coupled: tuple[str, ...] = ()  # moves whose factor is fitted
    fixed: tuple[str, ...] = ()  # moves whose rate is held, and states whose level is
    detailed_balance: bool = False
    initial: str | None = None  # the state in which each sweep finds every channel
    extras: tuple[Parameter, ...] = ()  # further multipliers of moves, all fitted

    def held(self) -> set[Parameter]:
        moves, levels, names = self.scheme.moves, self.scheme.levels, level_names(self.scheme)
        # The step is the current of the full opening, so that level has no freedom of its own.
        full = max(names, key=lambda state: (levels[state] == 1, levels[state]))
        return {
            *(Parameter("rate", move) for move in moves if move in self.fixed),
            *(Parameter("factor", move) for move in moves if move not in self.coupled),
            *(Parameter("level", names[s]) for s in (full, *self.fixed) if s in names),
        }


class SchemeProblem:
    """The likelihood over the free coordinates x, where θ = origin + basis · x.

    `start` gives the held parameters their values too.
    """

    def __init__(
        self,
        mechanism: Mechanism,
        kept: KeptSamples,
        window: FilterWindow,
        start: Values,
        fits_width: bool,
    ) -> None:
        scheme = mechanism.scheme
        self.mechanism, self.fits_width = mechanism, fits_width and window.length > 0
        kind = EventLikelihood if isinstance(kept, KeptDwells) else SchemeLikelihood
        self.likelihood = kind(
            scheme, mechanism.n_channels, kept, window, mechanism.initial, mechanism.extras
        )
        axes, theta = self.likelihood.axes, self.likelihood.theta(start)
        held = (
            mechanism.held() | self.likelihood.unobserved | (set() if self.fits_width else {WIDTH})
        )
        follows = np.diag([float(name not in held) for name in axes])
        if mechanism.detailed_balance:
            rates = slice(len(scheme.moves))
            theta[rates], follows[rates, rates] = balanced(scheme, theta[rates], mechanism.fixed)
        free = np.count_nonzero(follows, axis=0) > 0
        self.free = [name for name, is_free in zip(axes, free, strict=True) if is_free]
        self.basis: Floats = follows[:, free]
        self.start: Floats = theta[free]
        self.origin: Floats = theta - self.basis @ self.start
        self.lower = np.array([axes[name].coordinate(axes[name].least) for name in self.free])
        self.upper = np.array([axes[name].coordinate(axes[name].greatest) for name in self.free])

    @property
    def first_values(self) -> dict[Parameter, float]:
        return self.likelihood.values(self.theta(self.start))

    def theta(self, x: Floats) -> Floats:
        return self.origin + self.basis @ x

    def scores(self, x: Floats, n_blocks: int) -> tuple[float, Floats]:
        loglik, scores = self.likelihood.scores(self.theta(x), n_blocks)
        return float(loglik.sum()), scores @ self.basis

    def solve(self, tolerance: float = TOLERANCE, after: Solution | None = None) -> Solution:
        """`after` is a solution nearby, whose curvature saves steps if it has these parameters."""
        known = None
        if after and set(self.free) <= set(after.problem.free):
            places = [after.problem.free.index(name) for name in self.free]
            more = self.likelihood.kept.engine.n_observed / after.kept.engine.n_observed
            known = more * after.summit.information[np.ix_(places, places)]
        return Solution(self, climb(self, self.start, tolerance, known))


@dataclass(frozen=True)
class Solution:
    problem: SchemeProblem
    summit: Summit

    @property
    def theta(self) -> Floats:
        return self.problem.theta(self.summit.x)

    @property
    def values(self) -> dict[Parameter, float]:
        return self.problem.likelihood.values(self.theta)

    @property
    def mechanism(self) -> Mechanism:
        return self.problem.mechanism

    @property
    def loglik(self) -> float:
        return self.summit.loglik

    @property
    def kept(self) -> KeptSamples:
        return self.problem.likelihood.kept

    @property
    def window(self) -> FilterWindow:
        return self.problem.likelihood.window
