"""All the files of a study, in one folder."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path

from sdmc._support import atomic
from sdmc._support.errors import InputError
from sdmc.export.study import write_forest, write_study_table
from sdmc.report import markup
from sdmc.report.study_page import write_study_page
from sdmc.storage import save
from sdmc.study.result import Study
from sdmc.study.wording import COLUMNS

PAGE = "study.html"
# What the start of each file holds if sdmc wrote it.
MARKS = {
    PAGE: markup.GENERATOR,
    "study.json": '"study_format_version"',
    "study.csv": ",".join(COLUMNS[:6]),
    "study.svg": "Matplotlib",
}


def write_study(study: Study, folder: Path) -> None:
    """Write the page, stored form, table and forest plot of `study` into `folder`, all or none."""
    folder = atomic.as_path(folder)
    if folder.is_file():
        raise InputError(f"{folder} is a file. Name a folder for the outputs.")
    writers: dict[str, Callable[[Path], None]] = {
        PAGE: partial(write_study_page, study, home=folder),
        "study.json": partial(save, study),
        "study.csv": partial(write_study_table, study),
        "study.svg": partial(write_forest, study),
    }
    with atomic.explaining_failure(folder):
        targets = [_checked(folder / name, study) for name in writers]
        folder.mkdir(parents=True, exist_ok=True)
        with atomic.staging(folder, ".study") as aside:
            for name, write in writers.items():
                write(aside / name)
            atomic.exchange(targets, {target: aside / target.name for target in targets}, aside)


def _checked(path: Path, study: Study) -> Path:
    if atomic.check_target(path, study.files).exists():
        with path.open("rb") as stream:
            if MARKS[path.name].encode() not in stream.read(1024):
                raise InputError(
                    f"{path} was not written by sdmc. Move it, or choose another folder."
                )
    return path
