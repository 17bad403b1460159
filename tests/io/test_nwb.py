"""NWB files written here with h5py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sdmc._support.errors import InputError
from sdmc.io import info, read

h5py = pytest.importorskip("h5py")
ROWS = np.random.default_rng(0).normal(0, 1e-12, (4, 100))
TABLES = "general/intracellular_ephys"


@pytest.fixture
def file(tmp_path):
    with h5py.File(tmp_path / "cell.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        for name in ("acquisition", f"{TABLES}/pipette"):
            file.create_group(name)
        yield file


def add(file, name, data, start=0.0, number=None, unit="amperes", rate=1e4):
    group = file.create_group(name if "/" in name else f"acquisition/{name}")
    group["data"], group["starting_time"] = data, start
    group["data"].attrs["unit"], group["starting_time"].attrs["rate"] = unit, rate
    group["electrode"] = h5py.SoftLink(f"/{TABLES}/pipette")
    if number is not None:
        group.attrs["sweep_number"] = number
    return group


def closed(file):
    path = file.filename
    file.close()
    return path


@pytest.mark.parametrize(
    ("starts", "numbers"),
    [((0, 2), (1, 2)), ((0, 2), (None, None)), ((0, 0), (1, 2)), ((np.nan,) * 2, (1, 2))],
)
def test_series_of_the_same_moment_are_separate_signals(file, starts, numbers):
    for n, (start, number) in enumerate(zip(starts, numbers, strict=True)):
        add(file, f"raw_{n}", ROWS[n], start, number)
        add(file, f"leak_subtracted_{n}", ROWS[2 + n], start, number)
    path = closed(file)
    assert_array_equal(read(path).sweeps, ROWS[:2])
    assert_array_equal(read(path, "leak_subtracted").sweeps, ROWS[2:])
    assert np.isfinite(read(path).start_times).all()


def test_an_overlap_in_part_is_enough_but_a_touch_is_not(file):
    for name, row, start in [("a", 0, 0.0), ("b", 1, 0.01)]:
        add(file, name, ROWS[row], start, row)
    add(file, "c", ROWS[2], 0.015, 2).attrs["stimulus_description"] = "other"
    add(file, "d", ROWS[3], 0.02, 3).attrs["stimulus_description"] = "other"
    touching, overlapping = info(closed(file)).series
    assert [signal.sweep_lengths for signal in touching.signals] == [(100, 100)]
    assert [signal.name for signal in overlapping.signals] == ["c", "d"]


def test_a_sweep_with_two_clocks_does_not_borrow_the_rate_of_another(file):
    add(file, "even", ROWS[0])
    group = add(file, "split", ROWS[1])
    del group["starting_time"]
    group["timestamps"] = 2 + 1e-4 * np.r_[:70, 70:220:5]
    path = closed(file)
    with pytest.raises(InputError, match=r"no even rate for sweep\(s\) 2"):
        read(path)
    assert read(path, sweeps=1).dt == 1e-4


def test_linked_series_are_read_once(file, tmp_path):
    with h5py.File(tmp_path / "raw.nwb", "w") as other:
        add(other, "far", ROWS[1], 2.0)
    add(file, "processing/near", ROWS[0])
    file["acquisition/a"] = file["acquisition/again"] = h5py.SoftLink("/processing/near")
    file["acquisition/b"] = h5py.ExternalLink("raw.nwb", "/acquisition/far")
    file["acquisition/loop"] = h5py.SoftLink("/acquisition")
    path = closed(file)
    assert_array_equal(read(path).sweeps, ROWS[:2])
    (tmp_path / "raw.nwb").unlink()
    assert "raw.nwb, which cannot be found" in read(path).notes[-1]


def test_a_file_of_broken_links_names_what_is_missing(file):
    file["acquisition/b"] = h5py.ExternalLink("raw.nwb", "/acquisition/far")
    with pytest.raises(InputError, match=r"raw\.nwb, which cannot be found"):
        read(closed(file))


@pytest.mark.parametrize("rate", [1e4, 1e3])
@pytest.mark.parametrize("numbers", [(1, 2), (None, None)])
def test_the_stimulus_is_the_voltage(file, numbers, rate):
    for n, number in enumerate(numbers):
        add(file, f"response_{n}", ROWS[n], 2.0 * n, number)
        command = np.repeat([-0.06, 0.02 * n], int(rate / 200))
        add(file, f"stimulus/presentation/command_{9 - n}", command, 2.0 * n, number, "volts", rate)
    expected = np.repeat([[-60, 0], [-60, 20]], 50, axis=1)
    assert_allclose(read(closed(file), window=(0.001, None)).voltage, expected[:, 10:], atol=1e-4)


def test_an_injected_current_is_neither_the_signal_nor_the_voltage(file):
    add(file, "response", ROWS[0], unit="volts")
    add(file, "stimulus/presentation/injected", ROWS[1])
    recording = read(closed(file))
    assert (recording.unit, recording.voltage) == ("V", [])


def test_the_table_of_recordings_cuts_pairs_and_groups(file):
    response = add(file, "long", ROWS.ravel())
    command = add(file, "stimulus/presentation/c", np.repeat([0.04, -0.08], 100), 9.0, unit="volts")
    reference = np.dtype([("idx_start", "i4"), ("count", "i4"), ("timeseries", h5py.ref_dtype)])
    tables = {
        "intracellular_recordings/responses/response": np.array(
            [(first, 100, response.ref) for first in (0, 100, 300)], reference
        ),
        "intracellular_recordings/stimuli/stimulus": np.array(
            [(100, 100, command.ref), (0, 100, command.ref), (-1, -1, response.ref)], reference
        ),
        "simultaneous_recordings/recordings": [0, 1, 2],
        "simultaneous_recordings/recordings_index": [1, 2, 3],
        "sequential_recordings/simultaneous_recordings": [0, 1, 2],
        "sequential_recordings/simultaneous_recordings_index": [2, 3],
        "sequential_recordings/stimulus_type": [b"steps", b"rest"],
    }
    for name, values in tables.items():
        file[f"{TABLES}/{name}"] = values
    path = closed(file)
    steps, rest = read(path, series="steps"), read(path, series="rest")
    assert_array_equal([*steps.sweeps, *rest.sweeps], ROWS[[0, 1, 3]])
    assert_allclose(steps.voltage, np.repeat([[-80], [40]], 100, axis=1), rtol=1e-6)
    assert (steps.start_times, rest.voltage) == ((0, 0.01), [])
