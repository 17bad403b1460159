"""Errors that do not rely on the model's memory being right.

Hidden states make a channel's events come in clusters, which the Fisher information knows nothing
of. The scatter of the score between long stretches of the recording does.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from sdmc._support.arrays import Floats
from sdmc.engine import BlockStatistics
from sdmc.fitting.information import Curvature
from sdmc.fitting.problem import Point, Problem
from sdmc.inference.scot import pair_errors
from sdmc.models.pairs import crossings

N_STRETCHES = 40
LONGEST_BLOCK = 1 << 13  # samples. The core holds every vector of a block at once.


@dataclass(frozen=True)
class Uncertainty:
    curvature: Curvature  # with each variance the larger of the model's and the sandwich's
    pair_errors: Floats  # likewise, for the logarithm of each pair's ratio
    df: float


def stretches(problem: Problem, point: Point) -> BlockStatistics:
    """The statistics of consecutive stretches that hold about equally many samples."""
    length = min(math.ceil(problem.engine.n_samples / (4 * N_STRETCHES)), LONGEST_BLOCK)
    blocks = problem.engine.block_statistics(point.states, length)
    sizes = blocks.occupancy.sum(axis=1)
    number = ((np.cumsum(sizes) - sizes / 2) * (N_STRETCHES / sizes.sum()) + 1e-6).astype(int)
    firsts = np.unique(number.clip(0, N_STRETCHES - 1), return_index=True)[1]
    return BlockStatistics(*(np.add.reduceat(part, firsts) for part in blocks))


def robust_errors(
    problem: Problem, point: Point, model: Curvature, parts: BlockStatistics
) -> Uncertainty:
    scores = problem.block_scores(point, parts)
    influences = (scores - scores.mean(axis=0)) @ model.covariance
    # Where the events crowd into a few stretches, only those tell of the scatter.
    events = crossings(parts.transitions).sum(axis=1) + 1e-9
    df = max(float(events.sum() ** 2 / (events**2).sum()) - 1, 2.0)
    sandwich = influences.T @ influences * (df + 1) / df

    variances = np.diag(model.covariance)
    growth = np.sqrt(np.maximum(np.diag(sandwich) / np.where(variances > 0, variances, 1), 1))
    rates = (problem.kinetic, problem.kinetic)
    return Uncertainty(
        replace(model, covariance=model.covariance * np.outer(growth, growth)),
        np.maximum(pair_errors(model.covariance[rates]), pair_errors(sandwich[rates])),
        df,
    )
