"""The output folder: what each recording's files are called, and which are finished.

A receipt in the subfolder `.sdmc` is the last thing written for a recording, and the first thing
removed when it is redone. Outputs with a receipt are therefore whole and belong together.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from sdmc._support.atomic import PathLike, as_path, check_target, explaining_failure, writing_text
from sdmc._support.errors import InputError
from sdmc.batch.outcome import Outcome
from sdmc.batch.work import Writer
from sdmc.plots import style


@dataclass(frozen=True)
class Receipt:
    fingerprint: str  # of the request
    outcome: Outcome


@dataclass(frozen=True)
class Folder:
    path: Path

    @classmethod
    def create(cls, path: PathLike) -> Folder:
        """Fails before any analysis if the outputs could not be written."""
        style.matplotlib()
        folder = cls(Path(os.path.realpath(as_path(path))))
        if os.path.isfile(folder.path):
            raise InputError(f"{path} is a file. Name a folder for the outputs.")
        with explaining_failure(as_path(path)):
            folder._private.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder._private).close()
        return folder

    @property
    def _private(self) -> Path:
        return self.path / ".sdmc"

    def stem_for(self, source: Path) -> str:
        """The file's stem and a tag of its place, so that no two runs or workers need agree."""
        try:
            place = os.path.relpath(source, self.path)  # the same after moving both together
        except ValueError:  # on another drive
            place = str(source)
        stem = re.sub(r"[^\w.-]+", "_", source.stem).lstrip(".-")[:48]
        return f"{stem or 'recording'}-{hashlib.sha256(os.fsencode(place)).hexdigest()[:10]}"

    def check_inputs(self, sources: Sequence[Path]) -> None:
        """Refuse an input that has the name of another one's output."""
        stems = tuple(f"{self.stem_for(source)}." for source in sources)
        for source in map(Path, map(os.path.realpath, sources)):
            if source.parent == self.path and source.name.startswith(stems):
                raise InputError(f"{source} is an input, and is never overwritten. Leave it out.")

    def finished(self, source: Path, fingerprint: str) -> Outcome | None:
        """An earlier run's outcome, if it was for the same bytes and the same request."""
        receipt = self._receipt(self.stem_for(source))
        if receipt is None or receipt.fingerprint != fingerprint:
            return None
        outcome = receipt.outcome
        if not self._is_whole(outcome) or outcome.findings["checksum"] != _checksum(source):
            return None
        findings = {**outcome.findings, "source": str(source)}
        return replace(outcome, source=str(source), findings=findings, resumed=True)

    def all_finished(self) -> list[Outcome]:
        receipts = (self._receipt(path.stem) for path in sorted(self._private.glob("*.done")))
        return [r.outcome for r in receipts if r and self._is_whole(r.outcome)]

    def deliver(
        self, stem: str, writers: Mapping[str, Writer], outcome: Outcome, fingerprint: str | None
    ) -> Outcome:
        """Write a recording's files aside, then move them in. No fingerprint, no receipt."""
        outcome = replace(outcome, outputs=tuple(stem + ending for ending in writers))
        targets = [check_target(self.path / name) for name in outcome.outputs]
        earlier, receipt = self._receipt(stem), self._private / f"{stem}.done"
        with explaining_failure(self.path):
            for abandoned in self._private.glob(f"{stem}.*.partial"):  # by a killed process
                shutil.rmtree(abandoned, ignore_errors=True)
            with tempfile.TemporaryDirectory(".partial", f"{stem}.", self._private) as aside:
                for target, write in zip(targets, writers.values(), strict=True):
                    write(Path(aside, target.name))
                receipt.unlink(missing_ok=True)
                # Exports of other settings would pass for part of the new result.
                for name in earlier.outcome.outputs if earlier else ():
                    if name not in outcome.outputs:
                        (self.path / name).unlink(missing_ok=True)
                for target in targets:
                    Path(aside, target.name).replace(target)
                if fingerprint is not None:
                    with writing_text(Path(aside, receipt.name)) as stream:
                        json.dump(asdict(Receipt(fingerprint, outcome)), stream, allow_nan=False)
                    Path(aside, receipt.name).replace(receipt)
        return outcome

    def _receipt(self, stem: str) -> Receipt | None:
        try:
            stored = json.loads((self._private / f"{stem}.done").read_bytes())
            outcome = Outcome(**stored["outcome"])
            own = all(n.startswith(f"{stem}.") and Path(n).name == n for n in outcome.outputs)
            if own and outcome.verdict and outcome.findings["checksum"]:
                outcome = replace(outcome, outputs=tuple(outcome.outputs))
                return Receipt(stored["fingerprint"], outcome)
        except (OSError, ValueError, TypeError, KeyError):
            pass  # without a sound receipt, the work is simply done again
        return None

    def _is_whole(self, outcome: Outcome) -> bool:
        return all((self.path / name).is_file() for name in outcome.outputs)


def _checksum(source: Path) -> str | None:
    """None for a file that cannot be read. `sdmc.read` will say why."""
    digest = hashlib.sha256()
    try:
        if not source.is_file():
            return None
        with source.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    except OSError:
        return None
    return digest.hexdigest()
