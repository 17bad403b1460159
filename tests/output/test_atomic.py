import os
from dataclasses import replace

import pytest

import sdmc
from sdmc._support.atomic import writing_text

WRITERS = [
    sdmc.save,
    sdmc.Analysis.report,
    sdmc.export.write_events,
    sdmc.export.write_dwt,
    lambda result, path: sdmc.export.write_figure(result, path, "criteria"),
]


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), writing_text(path) as stream:
        stream.write("new" * 10_000)
        raise KeyboardInterrupt
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("write", WRITERS)
def test_no_output_replaces_the_input_under_any_name(write, no_steps, tmp_path):
    source, alias = tmp_path / "recording.svg", tmp_path / "alias.svg"
    source.write_text("samples")
    os.link(source, alias)
    result = replace(no_steps, recording=replace(no_steps.recording, source=str(source)))
    for path in (source, alias):
        with pytest.raises(sdmc.InputError, match="never overwritten"):
            write(result, path)
        assert path.read_text() == "samples"


def test_a_path_that_cannot_be_written_is_bad_input(no_steps, tmp_path):
    with pytest.raises(sdmc.InputError, match="cannot be written"):
        sdmc.save(no_steps, tmp_path / "missing" / "result.json")
    with pytest.raises(sdmc.InputError, match="is a folder"):
        sdmc.save(no_steps, tmp_path)
    with pytest.raises(sdmc.InputError, match="Expected a path"):
        sdmc.save(no_steps, None)
