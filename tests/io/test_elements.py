"""Elements' headers and parts, written here."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import sdmc
from sdmc._support.errors import InputError
from sdmc.io import read

CURRENTS = np.random.default_rng(0).normal(size=(4, 300)).astype("<f4")


@pytest.fixture
def write(save):
    def write(n_saved=1, channels=1, active="1", span="200 pA", bandwidth="SR/2 (no filter)"):
        content = np.vstack([CURRENTS[:n_saved], np.full(300, 80, "<f4")]).T.tobytes()
        # The cuts fall within frames, and the last frame is not whole.
        for number, part in enumerate(
            [content[:404], content[404:1000], content[1000:] + bytes(4)]
        ):
            save(part, f"pore_7_{number:03}.dat")
        save(bytes(80), "pore_70_000.dat")
        lines = [
            "EDH Version: 2.0", "", f"Channels: {channels}", f"Range: {span}",
            "Sampling frequency (SR): 1,25 kHz", f"Final Bandwidth: {bandwidth}",
            "Acquisition start time: 04/11/2020 11:28:55.130", f"Active channels: {active}",
        ]  # fmt: skip
        return save("\r\n".join(lines), "pore_7.edh")

    return write


def test_the_parts_are_one_sweep(write):
    recording = read(write())
    assert_array_equal(recording.sweeps, CURRENTS[:1])
    assert_array_equal(recording.voltage, np.full((1, 300), 80))
    assert (recording.dt, recording.unit, recording.filter_cutoff) == (8e-4, "pA", None)
    filtered = read(write(span="20 nA", bandwidth="SR/10"), window=(0.06, 0.2))
    assert_array_equal(filtered.sweeps, CURRENTS[:1, 75:250])
    assert (filtered.unit, filtered.filter_cutoff) == ("nA", 125)


@pytest.mark.parametrize(
    ("n_saved", "active", "last"),
    [(3, "2 3 4", 4), (1, "3", 3), (4, "1 2", 4), (2, "2", 2), (4, "", 4)],
)
def test_each_saved_channel_is_a_signal(write, n_saved, active, last):
    assert_array_equal(read(write(n_saved, 4, active), f"I{last}").sweeps, [CURRENTS[n_saved - 1]])


def test_a_part_alone_and_a_missing_part(write):
    header = write()
    assert_array_equal(read(header.with_name("pore_7_000.dat")).sweeps, CURRENTS[:1, :50])
    header.with_name("pore_7_001.dat").unlink()
    with pytest.raises(InputError, match=r"pore_7_001\.dat is missing"):
        read(header)
    with pytest.raises(InputError, match="only a header"):
        read(header.rename(header.with_name("other.edh")))


def test_a_batch_resumes_until_a_part_changes(write, save, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.setattr("sdmc.plots.figures.render", lambda *_: b"<svg/>")
    header, resumed = write(), []
    for tail in (b"", b"", bytes(12)):
        save(tail, "pore_7_003.dat")
        resumed.append(sdmc.analyze_files(header, tmp_path / "out").outcomes[0].resumed)
    assert resumed == [False, True, False]
