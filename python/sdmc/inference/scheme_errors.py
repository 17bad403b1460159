"""Robust errors of a fitted scheme, and score tests of the parameters that it holds.

Each variance is the larger of the model's, from the observed information, and the sandwich's, from
the scatter of the score between long blocks of the recording.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable

import numpy as np
from scipy import linalg, special

from sdmc._support import progress
from sdmc._support.arrays import Floats
from sdmc.fitting.ascent import climb
from sdmc.fitting.problem import pinned
from sdmc.fitting.scheme_likelihood import Parameter
from sdmc.fitting.scheme_problem import Solution
from sdmc.inference.estimate import Estimate

N_BLOCKS = 40  # enough to measure a scatter, and few enough to outlast most hidden states
NUDGE = 1e-5  # of a coordinate, for differences of the exact score
FLAT = 1e-2  # information, which for a log rate counts events
INVOLVED = 1e-3  # the squared share of a flat direction that leaves a parameter open
LARGEST_ERROR = 1.2  # of a log rate. A wider interval spans a hundredfold, and is not Gaussian.
UNFINISHED = 0.01  # log-likelihood that a Newton step may still promise at a maximum
NEARBY = 0.005  # in each coordinate. The curvature then differs by about that share.
FALSE_ALARM = 0.001  # the chance that a scheme which is right is found overdispersed
MAX_RESTARTS = 3
NOISE_KINDS = ("variance", "open_variance")


class SchemeErrors:
    """The uncertainty of all the coordinates θ at a solution. One `nearby` lends its curvature."""

    def __init__(
        self, solution: Solution, n_blocks: int = N_BLOCKS, nearby: SchemeErrors | None = None
    ) -> None:
        problem, x = solution.problem, solution.summit.x
        self.solution, self._basis = solution, problem.basis
        self._place = {name: index for index, name in enumerate(problem.likelihood.axes)}
        n_blocks *= math.ceil(2 * len(x) / n_blocks)
        self.df = n_blocks - 1
        self.block_loglik, self.block_scores, self.tallies = problem.likelihood.blocks(
            solution.theta, n_blocks
        )
        self._score = self.block_scores.sum(axis=0)
        self._changes: list[tuple[Floats, Floats]] = (
            nearby._changes if nearby else list(map(self._changes_along, self._basis.T))
        )
        falls, self._tally_slopes = zip(*self._changes, strict=True)
        self._cross = np.array(falls)
        square = self._cross @ self._basis
        self.information: Floats = (square + square.T) / 2

        score = self._score @ self._basis
        on_bound = pinned(x, score, problem.lower, problem.upper)
        # Noise on its bound is known to be small. Anything else there has run away.
        quiet = on_bound & [name.kind in NOISE_KINDS for name in problem.free]
        # A rate that has run away takes its partners with it, so only rates stay in the curvature.
        apart = on_bound & [name.kind not in ("rate", "factor") for name in problem.free]
        inner = np.eye(len(x))[:, ~apart]
        pull = np.where(on_bound, 0, score)
        flat = inner @ _ridges(
            inner.T @ self.information @ inner, self.block_scores @ self._basis @ inner, pull
        )
        steep = inner @ linalg.null_space(flat.T @ inner) if flat.size else inner
        curvatures, turn = np.linalg.eigh(steep.T @ self.information @ steep)
        axes = steep @ turn
        self._inverse: Floats = (axes / np.maximum(curvatures, FLAT)) @ axes.T

        rising = curvatures.min(initial=0) < -1 / LARGEST_ERROR**2 and not (on_bound & ~apart).any()
        self.at_maximum = bool(pull @ self._inverse @ pull / 2 < UNFINISHED and not rising)

        alone = np.diag(quiet / np.maximum(np.abs(self.information.diagonal()), FLAT))
        self.model_covariance: Floats = self._basis @ (self._inverse + alone) @ self._basis.T
        self._influences = _centred(self.block_scores) @ self._basis @ self._inverse @ self._basis.T
        self._open = self._basis @ np.column_stack([flat, np.eye(len(x))[:, on_bound & ~quiet]])

    @classmethod
    def at_summit(cls, solution: Solution, n_blocks: int = N_BLOCKS) -> SchemeErrors:
        """Climbs on from `solution` for as long as the exact curvature shows more to gain."""
        errors = cls(solution, n_blocks)
        for _ in range(MAX_RESTARTS):
            if errors.at_maximum:
                break
            sizes, axes = np.linalg.eigh(errors.information)
            positive = (axes * np.maximum(np.abs(sizes), FLAT)) @ axes.T
            summit = climb(solution.problem, errors.solution.summit.x, information=positive)
            if summit.loglik <= errors.solution.summit.loglik:
                break
            is_near = np.abs(summit.x - errors.solution.summit.x).max() < NEARBY
            errors = cls(Solution(solution.problem, summit), n_blocks, errors if is_near else None)
        return errors

    def standard_error(self, gradient: Floats) -> float:
        """Of the function of θ that has this gradient. It is infinite if that is left open."""
        if np.sum((gradient @ self._open) ** 2) > INVOLVED * (gradient @ gradient):
            return math.inf
        sandwich = np.sum((self._influences @ gradient) ** 2)
        return math.sqrt(max(gradient @ self.model_covariance @ gradient, sandwich))

    def tally_errors(self, gradients: Floats) -> tuple[Floats, Floats]:
        """For functions of the summed tallies, with these gradients as columns: each block's
        influence, and the covariance that the model adds to a known path's by being fitted."""
        slopes = np.array(self._tally_slopes) @ gradients
        through_fit = self.block_scores @ self._basis @ self._inverse @ slopes
        return _centred(self.tallies @ gradients + through_fit), slopes.T @ self._inverse @ slopes

    @property
    def dispersion(self) -> float:
        """How many times the model overrates the evidence, at the worst. It is 1 if it fits."""
        return max([1.0, *self.overdispersed().values()])

    def overdispersed(self) -> dict[str, float]:
        """The moves whose sandwich variance exceeds the model's by more than chance, and by what
        ratio. If the scheme is right the two agree.
        """
        moves = self.solution.problem.mechanism.scheme.moves
        limit = special.chdtri(self.df, FALSE_ALARM / len(moves)) / self.df
        sandwich, model = np.sum(self._influences**2, axis=0), self.model_covariance.diagonal()
        places = {move: self._place[Parameter("rate", move)] for move in moves}
        return {
            move: float(sandwich[place] / model[place])
            for move, place in places.items()
            if sandwich[place] > limit * model[place] and 0 < model[place] < LARGEST_ERROR**2
        }

    def doubt(self, name: Parameter) -> float:
        """What a parameter's error is multiplied by.

        A scheme that lacks a state biases its factors, and no sandwich knows of a bias. So they
        are held to be as overdispersed as the worst of the rates, on top of their own scatter.
        """
        return math.sqrt(self.dispersion) if name.kind == "factor" else 1.0

    def quantile(self, alpha: float) -> float:
        """How many standard errors a two-sided interval of level 1 − alpha reaches."""
        return -float(special.stdtrit(self.df, alpha / 2))

    def estimate(self, name: Parameter, alpha: float = 0.05) -> Estimate:
        axis, place = self.solution.problem.likelihood.axes[name], self._place[name]
        centre = float(self.solution.theta[place])
        value, error = axis.value(centre), self.standard_error(np.eye(len(self._place))[place])
        error *= self.doubt(name)
        # Noise that is too small to measure has a wide error in the logarithm, yet is known.
        if error > (FLAT**-0.5 if name.kind in NOISE_KINDS else LARGEST_ERROR):
            return Estimate(value, -math.inf if axis.least < 0 else 0.0, math.inf, math.inf)
        reach = self.quantile(alpha) * error
        ceiling = math.inf if axis.unit else math.log(sys.float_info.max) - 1
        low, high = axis.value(centre - reach), axis.value(min(centre + reach, ceiling))
        return Estimate(value, low, high, error * axis.slope(value))

    def score_tests(self, held: Iterable[Parameter]) -> dict[Parameter, float]:
        """For each held parameter, a statistic that is Student's t with `df` if its value is right.

        It is positive if the data ask for a larger value, and 0 if they cannot tell.
        """
        statistics = {}
        for name in held:
            place = self._place[name]
            # Moving the parameter, with the free ones following so as to stay at their best.
            direction = -self._basis @ self._inverse @ self._cross[:, place]
            direction[place] += 1
            scores = self.block_scores @ direction
            model = self._changes_along(direction)[0] @ direction
            variance = max(float(model), float(np.sum(_centred(scores) ** 2)))
            informed = variance > 1 / LARGEST_ERROR**2
            variance *= self.doubt(name) ** 2
            statistics[name] = float(scores.sum() / math.sqrt(variance)) if informed else 0.0
        return statistics

    def _changes_along(self, direction: Floats) -> tuple[Floats, Floats]:
        """The observed information times a direction, and the tallies' derivative along it."""
        progress.advance()
        nudged = self.solution.theta + NUDGE * direction
        _, (score,), (tally,) = self.solution.problem.likelihood.blocks(nudged, 1)
        return (self._score - score) / NUDGE, (tally - self.tallies.sum(axis=0)) / NUDGE


def _centred(scores: Floats) -> Floats:
    """Scaled so that their squares sum to an unbiased variance of the total."""
    return np.asarray((scores - scores.mean(axis=0)) * math.sqrt(len(scores) / (len(scores) - 1)))


def _ridges(information: Floats, block_scores: Floats, score: Floats) -> Floats:
    """The directions, as columns, along which the likelihood does not change.

    A little way off a bent ridge the curvature along it is not 0, but of the size of the score.
    Every block's score along it still vanishes. Neither sign will do alone, since that also happens
    where all the events crowd into a few blocks.
    """
    scatter = _centred(block_scores)
    sizes, directions = np.linalg.eigh(scatter.T @ scatter)
    still = directions[:, sizes < FLAT]
    curvatures, turn = np.linalg.eigh(still.T @ information @ still)
    return np.asarray(still @ turn[:, np.abs(curvatures) < FLAT + np.linalg.norm(score)])
