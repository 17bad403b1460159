"""Choosing what to read, and describing a file."""

import hashlib
import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sdmc._support.errors import InputError
from sdmc.io import info, read

SWEEPS = np.random.default_rng(5).normal(size=(4, 100))


@pytest.fixture
def path(tmp_path):
    """Four sweeps of current and a voltage, at 1 kHz from 2 s."""
    header = "time (s)," + "".join(f"Im sweep {n} (pA)," for n in range(1, 5)) + "Vm (mV)"
    table = np.column_stack([2 + np.arange(100) / 1000, *SWEEPS, SWEEPS[0] - 60])
    np.savetxt(tmp_path / "cell.csv", table, delimiter=",", header=header, comments="")
    return tmp_path / "cell.csv"


def test_the_recording_describes_itself(path):
    recording = read(path)
    assert_array_equal(recording.sweeps, SWEEPS)
    assert (recording.dt, recording.signal, recording.unit) == (1e-3, "Im", "pA")
    assert (recording.source, recording.start_times) == (str(path), (2, 2, 2, 2))
    assert recording.checksum == hashlib.sha256(path.read_bytes()).hexdigest()
    assert "columns 2, 3, 4, 5 'Im' (pA) as sweeps" in recording.notes[0]


@pytest.mark.parametrize("signal", [6, "6", np.int64(6), "Vm", "vm", "Vm (mV)"])
def test_a_signal_by_number_or_name(path, signal):
    recording = read(path, signal)
    assert_array_equal(recording.sweeps, [SWEEPS[0] - 60])
    assert "not known as a unit of current" in recording.notes[0]


@pytest.mark.parametrize(
    ("sweeps", "indices"),
    [
        ("1-2,4", [0, 1, 3]),
        (3, [2]),
        ([4, 1], [3, 0]),
        (range(2, 4), [1, 2]),
        ("all", [0, 1, 2, 3]),
    ],
)
def test_sweeps_count_from_one(path, sweeps, indices):
    assert_array_equal(read(path, sweeps=sweeps).sweeps, SWEEPS[indices])


@pytest.mark.parametrize(
    ("window", "first", "stop"),
    [("0.01:0.07", 10, 70), ((0.0095, 0.0205), 10, 21), (":0.03", 0, 30), ((0.09, 5), 90, 100)],
)
def test_a_window_counts_from_the_start_of_each_sweep(path, window, first, stop):
    recording = read(path, window=window)
    assert_array_equal(recording.sweeps, SWEEPS[:, first:stop])
    assert recording.start_times == pytest.approx([2 + first / 1000] * 4)


def test_a_given_interval_overrides_the_file_and_says_so(path):
    recording = read(path, dt=5e-4)
    assert recording.dt == 5e-4
    assert "overrides 1000 Hz" in recording.notes[1]


@pytest.mark.parametrize(
    ("option", "values"),
    [
        ("signal", [0, -1, 9, 1.5, True, "Ix"]),
        ("series", [0, 2, "IV"]),
        ("sweeps", [0, 5, "3-1", "1,1", "x", "", [], [1.5], "1-999999999999"]),
        ("window", ["1", "2:1", "a:b", (-1, 1), (0, np.nan), (1, 2, 3), 4, "5:6"]),
        ("dt", [0, -1, np.nan, np.inf, "fast"]),
    ],
)
def test_a_bad_option_names_its_flag(path, option, values):
    for value in values:
        with pytest.raises(InputError, match=f"--{option}"):
            read(path, **{option: value})


def test_a_path_that_is_no_file(tmp_path):
    for path, cause in [(tmp_path / "x", "no such file"), (tmp_path, "directory"), (3, "path")]:
        with pytest.raises(InputError, match=cause):
            read(path)


def test_info_lists_the_signals_and_the_default(path):
    summary = info(path)
    assert summary.notes == read(path).notes
    assert "'Im' (pA): 4 sweep(s) of 100 samples, 1000 Hz  [default]" in str(summary)
    fields = summary.to_dict()
    assert json.loads(json.dumps(fields, allow_nan=False)) == fields
    assert [signal["unit"] for signal in fields["series"][0]["signals"]] == ["pA", "mV"]


def test_info_describes_a_file_that_needs_options(save):
    summary = info(save("1.5\n0.25\n1.75\n"))
    assert "rate unknown" in str(summary)
    assert "--rate" in summary.problem
