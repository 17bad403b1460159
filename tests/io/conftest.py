"""A small trace, and the means to save it in each format."""

import struct
from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture(scope="session")
def trace():
    """Two noisy channels at 10 kHz, rounded as an export would round them."""
    rng = np.random.default_rng(1)
    counts = rng.integers(0, 3, 300)
    current, other = np.round(1.5 * counts - 1 + rng.normal(0, 0.2, (2, 300)), 4)
    times = np.round(1e-4 * np.arange(300), 4)
    return SimpleNamespace(dt=1e-4, times=times, current=current, other=other, counts=counts)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes exactly as given, and return the path."""

    def write(content, name="trace.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def writers():
    """By suffix, functions that save a current in pA at 10 kHz to a path."""
    return {
        ".abf": write_abf,
        ".atf": write_atf,
        ".edr": write_edr,
        ".ibw": write_ibw,
        ".mat": write_mat,
        ".h5.mat": write_hdf5_mat,
        ".npy": write_npy,
        ".npz": write_npz,
        ".nwb": write_nwb,
        ".wcp": write_wcp,
        ".xlsx": write_xlsx,
    }


@pytest.fixture(scope="session")
def pyabf():
    return import_pyabf()


def import_pyabf():
    with np.printoptions():  # importing it changes them
        return pytest.importorskip("pyabf")


def timed(current):
    return np.column_stack([1e-4 * np.arange(len(current)), current])


def write_abf(path, current):
    import_pyabf().abfWriter.writeABF1(np.atleast_2d(current), str(path), 10_000, "pA")


def write_atf(path, current):
    header = 'ATF\t1.0\n1\t2\n"Signals="\t"Im"\n"Time (s)"\t"Trace #1 (pA)"'
    np.savetxt(path, timed(current), "%.4f", "\t", header=header, comments="")


def strathclyde_header(size, **fields):
    return "".join(f"{key}={value}\r\n" for key, value in fields.items()).encode().ljust(size)


def write_edr(path, current):
    """The current is the second signal, but comes first among the interleaved samples."""
    header = strathclyde_header(
        2048, VER=6.4, NC=2, NP=2 * len(current), NBH=2048, AD=1, ADCMAX=9999, DT=1e-4,
        YN0="Vm", YU0="mV", YO0=1, YCF0=0.01, YAG0=1, YZ0=0,
        YN1="Im", YU1="pA", YO1=0, YCF1=0.1, YAG1=1, YZ1=0,
    )  # fmt: skip
    samples = np.column_stack([np.round(1000 * current), np.full(len(current), -6000)])
    path.write_bytes(header + samples.astype("<i2").tobytes())


def write_wcp(path, current):
    """Records of 256 samples, each with an input range of its own."""
    records = np.reshape(current, (-1, 256))
    content = strathclyde_header(
        1024, VER=8, NC=1, NR=len(records), NBH=1024, NBA=2, NBD=1, AD=1, ADCMAX=10_000,
        YN0="Im", YU0="pA", YO0=0, YG0=0.1,
    )  # fmt: skip
    for index, record in enumerate(records):
        volts = 0.5 if index % 2 else 1.0
        fields = struct.pack("<8s4sffff", b"ACCEPTED", b"TEST", 0, 2.0 * index, 1e-4, volts)
        content += (
            fields.ljust(1024, b"\0") + np.round(record * 1e3 / volts).astype("<i2").tobytes()
        )
    path.write_bytes(content)


def write_ibw(path, current, step=0.1, time_unit=b"ms"):
    """A version 2 wave of single-precision numbers."""
    data = np.asarray(current, "<f4").tobytes()
    wave = struct.pack("<hI20s8x4s4sihdd", 2, 0, b"Im", b"pA", time_unit, len(current), 0, step, 0)
    head = struct.pack("<hiiih", 2, 126 + len(data), 0, 0, 0)
    path.write_bytes(head + wave.ljust(110, b"\0") + data + bytes(16))


def write_mat(path, current):
    from scipy.io import savemat

    savemat(path, {"current": current, "fs": 10_000, "unit": "pA"}, do_compression=True)


def write_hdf5_mat(path, current):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w", userblock_size=512) as file:
        file["current"], file["dt"] = current[None], [[1e-4]]
        file["unit"] = np.array([[ord("p")], [ord("A")]], "u2")
        file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file")


def write_npy(path, current):
    np.save(path, np.rec.fromarrays(timed(current).T, names=["time", "current_pA"]))


def write_npz(path, current):
    np.savez_compressed(path, current=current, dt=1e-4, unit="pA")


def write_nwb(path, current):
    """A voltage-clamp sweep for each row, stored in pA with a conversion to amperes."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        electrode = file.create_group("general/intracellular_ephys/pipette")
        for number, sweep in enumerate(np.atleast_2d(current)):
            group = file.create_group(f"acquisition/sweep_{number}")
            group.attrs.update(sweep_number=number, stimulus_description="hold")
            group["data"], group["starting_time"] = sweep, 2.0 * number
            group["data"].attrs.update(unit="amperes", conversion=1e-12)
            group["starting_time"].attrs["rate"] = np.float32(10_000)
            group["electrode"] = h5py.SoftLink(electrode.name)


def write_xlsx(path, current):
    workbook = pytest.importorskip("openpyxl").Workbook()
    for row in [["Patch 3"], [], ["Time (s)", "Current (pA)"], *timed(current).tolist()]:
        workbook.active.append(row)
    workbook.save(path)
