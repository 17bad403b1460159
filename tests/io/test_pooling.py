"""Only sweeps of one signal are pooled, and a column is the column that was asked for."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import savemat

from sdmc._support.errors import InputError
from sdmc.io import read

RNG = np.random.default_rng(7)
TIMES = np.round(1e-4 * np.arange(600), 4)
IDEAL = -2.0 * (np.arange(600) // 70 % 2)
FIRST, SECOND, NOISE = np.round(IDEAL * [[1], [1], [0]] + RNG.normal(0, 0.2, (3, 600)), 4)
VOLTAGE = np.round(NOISE / 2 - 60, 4)


def table(header, *columns, separator=","):
    rows = (separator.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows, ""])


@pytest.fixture
def mat(tmp_path):
    def write(**variables):
        savemat(tmp_path / "cell.mat", variables)
        return tmp_path / "cell.mat"

    return write


def structures(*records, fields=("current", "fs", "unit")):
    return np.array(list(records), dtype=[(name, object) for name in fields])


def test_two_amplifiers_under_the_same_headings(save):
    header = "Time (s)" + ",Trace #1 (pA)" * 2 + ",Trace #2 (pA)" * 2
    path = save(table(header, TIMES, FIRST, NOISE, SECOND, -NOISE))
    for sweeps in (None, "all", 1):
        with pytest.raises(InputError, match=r"--signal.*columns 2, 4.*columns 3, 5.*\(pA\)\.$"):
            read(path, sweeps=sweeps)
    assert_array_equal(read(path, "signal 2").sweeps, [NOISE, -NOISE])


def test_two_amplifiers_under_one_name_in_atf_and_patchmaster_text(save):
    header = 'ATF\t1.0\n1\t5\n"Signals="' + '\t"Im"' * 4 + '\n"Time (s)"'
    header += '\t"Trace #1 (pA)"' * 2 + '\t"Trace #2 (pA)"' * 2
    atf = table(header, TIMES, FIRST, NOISE, SECOND, -NOISE, separator="\t")
    heading = 'Sweep_1_1_{}\n"Index","Time[s]","Imon[A]","Time[s]","Imon[A]"'
    asc = "".join(
        table(heading.format(n), range(600), TIMES, one, TIMES, other)
        for n, one, other in [(1, FIRST, NOISE), (2, SECOND, -NOISE)]
    )
    for text in (atf, asc):
        assert_array_equal(read(save(text)).sweeps, [FIRST, SECOND])
        assert_array_equal(read(save(text), 2).sweeps, [NOISE, -NOISE])


@pytest.mark.parametrize("other", [VOLTAGE, NOISE / 100, SECOND - 9], ids=["V", "0 mV", "cell"])
def test_unlike_columns_under_one_name_need_a_choice(save, mat, tmp_path, other):
    np.savez(tmp_path / "y.npz", current=[FIRST, other], dt=1e-4)
    text = save(table("t,I,I", TIMES, FIRST, other))
    for path in (text, tmp_path / "y.npz", mat(current=np.c_[FIRST, other], fs=1e4)):
        with pytest.raises(InputError, match="--signal"):
            read(path)
    assert "differ in level or noise" in read(text, sweeps="all").notes[-1]


def test_a_cell_that_holds_the_voltage_is_not_a_sweep(mat):
    cells = np.empty(2, object)
    cells[:] = FIRST, VOLTAGE
    with pytest.raises(InputError, match="--signal"):
        read(mat(data=cells, fs=1e4))
    cells[:] = np.c_[FIRST, VOLTAGE], np.c_[SECOND, VOLTAGE]
    assert_array_equal(read(mat(current=cells, fs=1e4), "current 1").sweeps, [FIRST, SECOND])


@pytest.mark.parametrize(
    ("header", "derived"),
    [
        ("Ideal (pA),Raw", IDEAL),
        ("Level (pA),Data", IDEAL),
        ("I_fit (pA),I (pA)", SECOND),
        ("idealisedCurrent,current", SECOND),
        ("Leak (pA),Leak subtracted (pA)", NOISE),
        ("Average (pA),Sweep 1 (pA)", SECOND),
        ("I (pA),I (pA)", IDEAL),
        ("Vm,patch", VOLTAGE),
    ],
)
def test_the_measured_current_is_preferred(save, header, derived):
    assert_array_equal(read(save(table(f"t,{header}", TIMES, derived, FIRST))).sweeps, [FIRST])


def test_an_idealisation_is_read_alone_but_never_beside_an_unknown_column(save):
    assert_array_equal(read(save(table("t,Ideal (pA),Vm", TIMES, IDEAL, VOLTAGE))).sweeps, [IDEAL])
    with pytest.raises(InputError, match="--signal"):
        read(save(table("t,Ideal (pA),x", TIMES, IDEAL, FIRST)))


@pytest.mark.parametrize("length", [600, 12_000])
@pytest.mark.parametrize("tags", [(1, 2, 1), ("Im", "Vm", "Im")])
def test_rows_of_another_channel_are_not_sweeps(save, tags, length):
    sweeps = [np.resize(values, length) for values in (FIRST, NOISE, SECOND)]
    times = np.tile(np.round(1e-4 * np.arange(length), 4), 3)
    path = save(table("channel,t,I", np.repeat(tags, length), times, np.concatenate(sweeps)))
    assert_array_equal(read(path).sweeps, sweeps[::2])
    assert_array_equal(read(path, sweeps=2).sweeps, [sweeps[1]])


def test_a_row_of_totals_below_labels_is_not_a_sample(save):
    text = table("Drug,t,I", ["none"] * 600, TIMES, FIRST) + "Total,17.97,-560.5\n"
    assert_array_equal(read(save(text)).sweeps, [FIRST])


@pytest.mark.parametrize(("rate", "unit"), [(5e4, "pA"), (1e4, "nA")])
def test_structures_are_sweeps_only_with_one_rate_and_unit(mat, rate, unit):
    same = mat(patch=structures((FIRST, 1e4, "pA"), (SECOND - 9, 1e4, "pA")))
    assert_array_equal(read(same).sweeps, [FIRST, SECOND - 9])
    path = mat(patch=structures((FIRST, 1e4, "pA"), (SECOND, rate, unit)))
    with pytest.raises(InputError, match=r"--series.*patch\(1\).*patch\(2\)"):
        read(path)
    found = [(r.dt, r.unit, len(r.sweeps)) for r in (read(path, series=n) for n in (1, 2))]
    assert found == [(1e-4, "pA", 1), (1 / rate, unit, 1)]


def test_structures_of_version_7_3_keep_their_own_rates(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "y.mat", "w", userblock_size=512) as file:
        for name, values in {"current": (FIRST, SECOND), "fs": ([1e4], [5e4])}.items():
            stored = [
                file.create_dataset(f"#refs#/{name}{n}", data=[v]) for n, v in enumerate(values)
            ]
            file.create_dataset(
                f"patch/{name}", data=[[s.ref] for s in stored], dtype=h5py.ref_dtype
            )
    with (tmp_path / "y.mat").open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")
    recording = read(tmp_path / "y.mat", series=2)
    assert_array_equal(recording.sweeps, [SECOND])
    assert recording.dt == 2e-5


def test_times_that_follow_their_samples_are_their_own(mat):
    path = mat(patch=structures((FIRST, TIMES), (SECOND, 2 * TIMES), fields=("current", "t")))
    with pytest.raises(InputError, match="differ in rate"):
        read(path)
    assert read(path, sweeps=2).dt == 2e-4


def test_a_unit_for_each_column(mat):
    units = np.array(["mV", "pA"], dtype=object)
    recording = read(mat(data=np.c_[VOLTAGE, FIRST], units=units, fs=1e4))
    assert_array_equal(recording.sweeps, [FIRST])
    assert (recording.unit, len(recording.voltage)) == ("pA", 1)


@pytest.mark.parametrize("label", ["cell 1", "10 µM GABA", "patch 2 of 3", '5" tip'])
@pytest.mark.parametrize("separator", ["xlsx", "\t", ",", ";"])
def test_a_cell_is_never_split_at_its_spaces(save, tmp_path, separator, label):
    header, columns = (
        ["Cell", "Time (s)", "Im (pA)", "Vm (mV)"],
        ([label] * 600, TIMES, FIRST, VOLTAGE),
    )
    if separator == "xlsx":
        book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "cell.xlsx"
        for row in (header, *zip(*columns, strict=True)):
            book.active.append(row)
        book.save(path)
    else:
        path = save(table(separator.join(header), *columns, separator=separator))
    assert_array_equal([*read(path).sweeps, *read(path, 4).sweeps], [FIRST, VOLTAGE])
    assert read(path).dt == 1e-4


@pytest.mark.parametrize(
    ("unit", "scale", "doubt"),
    [
        ("A", 1, "large"),
        ("mA", 1, "large"),
        ("pA", 1e-12, "small"),
        ("A", 1e-12, ""),
        ("nA", 9, ""),
    ],
)
def test_an_absurd_current_is_remarked_on(save, unit, scale, doubt):
    notes = " ".join(read(save(table(f"t,I ({unit})", TIMES, scale * FIRST))).notes)
    assert f"implausibly {doubt}" in notes if doubt else "implausibly" not in notes
