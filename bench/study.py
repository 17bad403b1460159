"""What the simulation studies share: their arguments, where they run, and their tables."""

from __future__ import annotations

import argparse
import multiprocessing
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from sdmc.cluster import dask_executor


def parser_for(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int, default=os.cpu_count(), help="local processes")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
    return parser


def executor_from(args: argparse.Namespace) -> AbstractContextManager[Executor | None]:
    if args.scheduler:
        return dask_executor(args.scheduler)
    if args.workers == 1:
        return nullcontext()
    # The workers fill the cores, so each keeps to one thread.
    os.environ.update(SDMC_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    return ProcessPoolExecutor(args.workers, multiprocessing.get_context("spawn"))


def markdown(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    return "\n".join([f"{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines)])


def integer_seed(seed: np.random.SeedSequence) -> int:
    """A seed in the form that `Scenario.record` takes."""
    return int(seed.generate_state(1)[0])
