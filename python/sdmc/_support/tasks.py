"""Seeded repetitions that give the same results on any `concurrent.futures.Executor`."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from typing import TypeVar

import numpy as np

from sdmc._support import checks

Result = TypeVar("Result")

N_CHUNKS = 50  # enough to keep a pool busy, and few enough that sending them costs nothing


def seeded_map(
    function: Callable[[np.random.SeedSequence], Result],
    n: int,
    seed: int | Sequence[int] | None = None,
    executor: Executor | None = None,
) -> list[Result]:
    """Call `function` n times. Call i gets a seed that depends only on `seed` and i."""
    seeds = np.random.SeedSequence(seed).spawn(checks.whole(n, "The number of repetitions"))
    if executor is None:
        return _each(function, seeds)
    size = math.ceil(n / N_CHUNKS)
    futures = [executor.submit(_each, function, seeds[i : i + size]) for i in range(0, n, size)]
    try:
        return [result for future in futures for result in future.result()]
    finally:
        for future in futures:
            future.cancel()


def _each(
    function: Callable[[np.random.SeedSequence], Result], seeds: list[np.random.SeedSequence]
) -> list[Result]:
    return [function(seed) for seed in seeds]
