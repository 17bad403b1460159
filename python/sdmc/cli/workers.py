"""The executor that --jobs or --scheduler asks for."""

from __future__ import annotations

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext

from sdmc.cli.terminal import say
from sdmc.cluster import dask_executor

MOST_JOBS_ON_WINDOWS = 61  # Python's limit: Windows waits on at most 63 handles at once


def executor_for(jobs: int, scheduler: str | None) -> AbstractContextManager[Executor | None]:
    if scheduler is not None:
        return dask_executor(scheduler, on_ready=say)
    if sys.platform == "win32" and jobs > MOST_JOBS_ON_WINDOWS:
        jobs = MOST_JOBS_ON_WINDOWS
        say(f"Running {jobs} jobs at a time, which is the most that Windows allows.")
    return _processes(jobs) if jobs > 1 else nullcontext()


@contextmanager
def _processes(jobs: int) -> Iterator[Executor]:
    others = set(multiprocessing.active_children())
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(jobs, context, initializer=_start_worker) as pool:
        try:
            # Workers that start while Ctrl-C is ignored inherit that, and so print no traceback
            # if it comes during their imports.
            handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
            try:
                for _ in range(jobs):
                    pool.submit(int)
            finally:
                signal.signal(signal.SIGINT, handler)
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()  # or the pool would wait for the files that it has begun
            raise


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """The workers of a killed program would otherwise wait for more work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
