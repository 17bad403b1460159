"""The summary table of an output folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from sdmc.atomic import check_target, explaining_failure
from sdmc.batch.folder import Folder
from sdmc.batch.outcome import Outcome
from sdmc.errors import InputError
from sdmc.export.spreadsheet import write_csv
from sdmc.tables import Cell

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
        **{
            name: " ".join(f"{rate:.6g}" for rate in found.get(name) or ())
            for name in ("opening_rates", "closing_rates")
        },
        "warnings": " ".join(flags or ()),
        "error": outcome.error,
        "report": outcome.outputs[0] if outcome.outputs else None,
        "source": outcome.source,
    }
    return [cells.get(name) for name in HEADERS]
