"""The summary table of an output folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sdmc._support.atomic import check_target, explaining_failure
from sdmc._support.errors import InputError
from sdmc._support.tables import Cell
from sdmc.batch.folder import Folder
from sdmc.batch.outcome import Outcome
from sdmc.export.spreadsheet import write_csv

NAME = "summary.csv"
HEADERS = (
    "file", "verdict", "n_channels", "cooperativity_index", "npo", "po", "amplitude", "unit",
    "duration_s", "opening_rates", "closing_rates", "method", "warnings", "reason", "error",
    "report", "source", "checksum",
)  # fmt: skip


def check_summary(folder: Folder, inputs: Sequence[Path]) -> None:
    """Refuse to replace an input, or a table that is someone's own."""
    path, start = check_target(folder.path / NAME, inputs), ",".join(HEADERS[:3]).encode()
    if path.exists():
        with explaining_failure(path), path.open("rb") as stream:
            ours = stream.read(len(start)) == start
        if not ours:
            raise InputError(f"{path} was not written by sdmc. Move it, or choose another folder.")


def write_summary(folder: Folder, outcomes: Sequence[Outcome]) -> None:
    """This run's files in their order, after those that other runs left in the folder."""
    stems = {f"{folder.stem_for(Path(outcome.source))}.html" for outcome in outcomes}
    others = [other for other in folder.all_finished() if stems.isdisjoint(other.outputs)]
    write_csv(folder.path / NAME, HEADERS, map(_row, [*others, *outcomes]))


def _row(outcome: Outcome) -> list[Cell]:
    found = outcome.findings
    flags = [flag["name"] for flag in found["flags"]] if "flags" in found else found.get("warnings")
    cells = {
        **found,
        "file": outcome.name,
        "verdict": outcome.verdict,
        "amplitude": found.get("step"),
        "duration_s": sum(found["sweep_lengths"]) * found["dt"] if found else None,
        "opening_rates": _rates(found, "opening"),
        "closing_rates": _rates(found, "closing"),
        "warnings": " ".join(flags or ()),
        "error": outcome.error,
        "report": outcome.outputs[0] if outcome.outputs else None,
        "source": outcome.source,
    }
    if outcome.verdict == "inconclusive":  # or it would be averaged with those that count
        cells["cooperativity_index"] = None
    return [cells.get(name) for name in HEADERS]


def _rates(found: dict[str, Any], kind: str) -> str:
    rates, errors = found.get(f"{kind}_rates") or (), found.get(f"{kind}_rate_errors") or ()
    pairs = zip(rates, errors, strict=True)
    return " ".join("nan" if error is None else f"{rate:.6g}" for rate, error in pairs)
