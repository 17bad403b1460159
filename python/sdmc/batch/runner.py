"""`sdmc.analyze_files`."""

from __future__ import annotations

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from sdmc._support import progress
from sdmc._support.atomic import PathLike, as_path
from sdmc._support.errors import InputError
from sdmc.batch.folder import Folder
from sdmc.batch.outcome import Batch, Outcome
from sdmc.batch.request import Request, check_exports
from sdmc.batch.summary import check_summary, write_summary
from sdmc.batch.work import work_on
from sdmc.engine import thread_count
from sdmc.io import read
from sdmc.models.alphabet import AlphabetLike


def analyze_files(
    paths: PathLike | Iterable[PathLike],
    out: PathLike | None = None,
    *,
    executor: Executor | None = None,
    exports: Iterable[str] = (),
    compare: bool = False,
    alphabet: AlphabetLike | None = None,
    n_threads: int | None = None,
    on_done: Callable[[Outcome], object] | None = None,
    **options: Any,
) -> Batch:
    """Analyse each file. One that fails is listed with its cause, and the rest go on.

    Args:
        paths: The recordings.
        out: A folder for each file's report and result, and for summary.csv. A file is skipped if
            its outputs are there from the same bytes, options and version of sdmc.
        executor: Where the work runs. Its workers must see the files and `out` at the same paths.
        exports: More outputs: any of "events", "dwt", "svg", "pdf" and "png".
        compare: Also fit the rival models, to the corrected and thinned samples.
        alphabet: Fit these sub-conductance levels instead, as `analyze_multistate` does.
        n_threads: Threads for each file.
        on_done: Called with each outcome as it arrives.
        options: The arguments of `sdmc.read` and `sdmc.analyze`.
    """
    sources = distinct_files(paths)
    request = Request.of(options, check_exports(exports, out is not None), compare, alphabet)
    thread_count(n_threads)  # a bad count is one error, not one for each file
    folder = None if out is None else Folder.create(out)
    if folder:
        folder.check_inputs(sources)
        check_summary(folder, sources)

    job = partial(analyze_file, request=request, folder=folder, n_threads=n_threads)
    done: dict[str, Outcome] = {}
    try:
        with closing(_outcomes(job, sources, executor)) as arriving:
            for outcome in arriving:
                done[outcome.source] = outcome
                if on_done:
                    on_done(outcome)
    finally:  # an interrupted run still lists what it finished
        outcomes = tuple(done[name] for name in map(str, sources) if name in done)
        if folder and outcomes:
            write_summary(folder, outcomes)
    return Batch(outcomes)


def distinct_files(paths: PathLike | Iterable[PathLike]) -> list[Path]:
    """Absolute, as a worker has its own working folder. A link to a file keeps its name."""
    given = [paths] if isinstance(paths, str) or not isinstance(paths, Iterable) else paths
    files = [Path(os.path.realpath(path.parent), path.name) for path in map(as_path, given)]
    if not files:
        raise InputError("No files were given. Check the folder and the pattern.")
    return list(dict.fromkeys(files))


def analyze_file(
    source: Path, request: Request, folder: Folder | None, n_threads: int | None
) -> Outcome:
    try:
        if folder and (earlier := folder.finished(source, request.fingerprint())):
            return earlier
        progress.advance(f"Reading {source.name}")
        work = work_on(read(source, **request.reading), request, n_threads)
        outcome = Outcome(str(source), work.findings, work.text)
        if folder is None:
            return outcome
        return folder.deliver(folder.stem_for(source), work.writers, outcome, request.fingerprint())
    except Exception as error:  # whatever one file does, the others must go on
        return _failure(source, error)


def _outcomes(
    job: Callable[[Path], Outcome], sources: Sequence[Path], executor: Executor | None
) -> Generator[Outcome, None, None]:
    if executor is None:
        yield from map(job, sources)
        return
    futures = {}
    try:
        for source in sources:
            futures[executor.submit(job, source)] = source
        for future in as_completed(futures):
            try:
                outcome = future.result()
            except Exception as error:  # the job itself raises nothing, so its worker is gone
                cause = f"Its worker was lost ({type(error).__name__}). Run again to resume."
                outcome = _failure(futures[future], InputError(cause))
            yield outcome
    finally:
        for future in futures:
            future.cancel()


def _failure(source: Path, error: Exception) -> Outcome:
    if isinstance(error, InputError):
        cause = str(error).removeprefix(f"{source}: ")
    elif isinstance(error, MemoryError):
        cause = "There is not enough memory. Analyse a part with --window, or run fewer --jobs."
    else:
        cause = (
            f"sdmc itself failed ({type(error).__name__}: {error}). Please report this; "
            "sdmc.analyze in Python gives the traceback."
        )
    return Outcome(str(source), error=f"{source}: {cause}")
