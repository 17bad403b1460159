"""`sdmc.save` and `sdmc.load`."""

from __future__ import annotations

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.arrays import Integers
from sdmc._support.atomic import PathLike, as_path, writing_text
from sdmc._support.errors import InputError
from sdmc.analysis.idealisation import run_lengths
from sdmc.analysis.result import FORMAT_VERSION, Analysis
from sdmc.analysis.wording import HEADLINES
from sdmc.data import samples
from sdmc.data.recording import Recording
from sdmc.data.sweeps import Data
from sdmc.storage import codec


def save(result: Analysis, path: PathLike) -> None:
    """Store all of a result but the raw samples, as strict JSON.

    The file holds the keys of `result.to_dict()`, where null means "not known". Every later release
    opens its `format_version`, and a newer one is refused. A release may add keys within a version:
    `load` passes over those that it does not know, and gives a missing field its default.

    Under "analysis" are the fields of `Analysis`, which `load` reads. There an array is `{"shape":
    [2, 2], "values": [...]}`, row by row, and a number that is not finite is "inf", "-inf" or
    "nan". A sweep's path is `{"levels": [0, 1], "lengths": [12, 31]}`, in samples, and
    `recording.sweeps` has the length of each sweep.

    Args:
        result: What `sdmc.analyze` returned.
        path: The file to write.
    """
    if not isinstance(result, Analysis):
        raise InputError(f"save takes the result of sdmc.analyze, not {type(result).__name__}.")
    stored = codec.encode_fields(
        result,
        recording=codec.encode_fields(
            result.recording, sweeps=list(map(len, result.paths)), voltage=[]
        ),
        paths=[_encode_path(path) for path in result.paths],
    )
    # A key per line keeps the findings readable, without a line for each event.
    lines = (
        f"{json.dumps(key)}: {json.dumps(value, allow_nan=False)}"
        for key, value in {**result.to_dict(), "analysis": stored}.items()
    )
    with writing_text(path, [result.recording.source]) as stream:
        stream.write("{\n" + ",\n".join(lines) + "\n}\n")


def load(path: PathLike, data: Data | None = None) -> Analysis:
    """Open what `save` wrote, in this release or an earlier one.

    Args:
        path: The stored result.
        data: The samples that were analysed, which the file does not hold. Without them the sweeps
            are NaN. They must have the same sweep lengths and, if they were read from a file, the
            same checksum, signal and start times.
    """
    file = as_path(path)
    stored = _read(file)
    try:
        result = _decode(stored)
    except (ValueError, TypeError, LookupError, ArithmeticError, MemoryError) as error:
        raise InputError(
            f"{file} is damaged: a part of the result is missing or not valid ({error}). Restore "
            "it from a copy, or analyse the recording again."
        ) from error
    if data is None:
        return result
    sweeps = samples.matching_sweeps(data, result.recording)
    return replace(result, recording=replace(result.recording, sweeps=sweeps))


def _read(file: Path) -> Any:
    foreign = f"{file} is not a result that sdmc.save wrote. To open a recording, use sdmc.read."
    try:
        with file.open(encoding="utf-8-sig", errors="replace") as stream:
            start = stream.read(256)
            if not start.lstrip().startswith("{"):  # a recording may be gigabytes long
                raise InputError(foreign)
            document = json.loads(start + stream.read())
    except OSError as error:
        raise InputError(f"{file} cannot be read ({error.strerror}). Check its name.") from None
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(
            f"{file} is truncated or damaged: it is not JSON ({error}). Restore it from a copy."
        ) from None
    version = document.get("format_version")
    if type(version) is not int or version < 1 or "sdmc_version" not in document:
        raise InputError(foreign)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{file} has format version {version}, but this sdmc reads up to {FORMAT_VERSION}. "
            f"Upgrade to sdmc {document['sdmc_version']} or later."
        )
    if "analysis" not in document:
        raise InputError(
            f"{file} holds only findings, as --json prints them. Read it with the json module, "
            "or store a whole result with --out or sdmc.save."
        )
    return document["analysis"]


def _encode_path(path: Integers) -> dict[str, list[int]]:
    levels, lengths = run_lengths(path)
    return {"levels": levels.tolist(), "lengths": lengths.tolist()}


def _decode(stored: Any) -> Analysis:
    lengths = codec.decode(stored["recording"]["sweeps"], list[int])
    if [sum(path["lengths"]) for path in stored["paths"]] != lengths:
        raise ValueError("the path and the sweeps differ in length")
    paths = [np.repeat(np.array(p["levels"], np.int16), p["lengths"]) for p in stored["paths"]]
    sweeps = samples.placeholders(lengths)
    recording = codec.decode_fields(stored["recording"], Recording, sweeps=sweeps)
    result: Analysis = codec.decode_fields(stored, Analysis, recording=recording, paths=paths)
    if not paths or any(path.min() < 0 or path.max() > result.n_channels for path in paths):
        raise ValueError("the path leaves the model's levels")
    if result.verdict not in HEADLINES:
        raise ValueError(f"{result.verdict!r} is not a verdict")
    result.blocks()  # touches every array, so a wrong shape shows here and not in later use
    return result
