"""What Igor, LabVIEW and Patchmaster export for other programs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from sdmc._support.errors import InputError
from sdmc.io import read


def lines(*columns, separator="\t"):
    return "".join(separator.join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def waves(heading, *columns):
    return f"WAVES{heading}\nBEGIN\n{lines([''] * len(columns[0]), *columns)}END\n"


@pytest.mark.parametrize("end", ["\n", "\r", "\r\n"])
@pytest.mark.parametrize(
    "scale", ['/P x 0,0.0001,"s",', '/P x, 0, 1e-1, "ms",', '/I x 0,29.9,"ms",', ' x 0,0.03,"",']
)
def test_igor_text(save, trace, scale, end):
    text = (
        'IGOR\nX // 22 °C\nWAVES/T notes\nBEGIN\n\t"a=1"\nEND\n'
        + waves("/D/O\tv\t'patch 1'", trace.other - 60, trace.current)
        + f"X SetScale{scale} v, 'patch 1'; SetScale y 0,0,\"mV\", v\n"
        + "X SetScale d 0,0,\"pA\", 'patch 1'\n"
    )
    recording = read(save(text.replace("\n", end).encode("cp1252")))
    assert_array_equal(recording.sweeps, [trace.current])
    assert_allclose(recording.voltage, [trace.other - 60], rtol=1e-6)
    assert (recording.signal, recording.unit, recording.dt) == ("patch 1", "pA", 1e-4)


def test_igor_waves_with_a_wave_of_times_two_dimensions_or_no_end(save, trace):
    timed = "IGOR\n" + waves(" time_ms, I_pA", np.round(1e3 * trace.times, 1), trace.current)
    assert (read(save(timed)).dt, read(save(timed)).unit) == (1e-4, "pA")
    with pytest.raises(InputError, match="truncated"):
        read(save(timed[:-40]))
    matrix = "IGOR\n" + waves("/N=(300,2) m", trace.current, trace.other)
    recording = read(save(matrix + 'X SetScale/P x 0,1e-4,"s", m; SetScale/P y 0,1,"mV", m\n'))
    assert_array_equal(recording.sweeps, [trace.current, trace.other])
    assert recording.unit == ""


@pytest.mark.parametrize("program", ["MATLAB", "Igor"])
def test_patchmaster_names_give_series_sweeps_and_signals(save, tmp_path, trace, program):
    currents = 1e-12 * (trace.current + np.arange(11)[:, None])
    traces = {f"Trace_1_1_{n + 1}_2": currents[n] for n in (10, *range(10))}
    traces |= {f"Trace_1_1_{n + 1}_1": 1e-4 * trace.other - 0.06 for n in range(11)}
    traces["Trace_1_2_1_1"] = 1e-12 * trace.other
    if program == "MATLAB":
        path = tmp_path / "export.mat"
        savemat(path, {name: np.column_stack([trace.times, y]) for name, y in traces.items()})
    else:
        scaled = (waves(f" {n}", y) + f'X SetScale/P x 0,1e-4,"s",{n}\n' for n, y in traces.items())
        path = save("IGOR\n" + "".join(scaled))
    with pytest.raises(InputError, match=r"--series.*Series_1_1.*Series_1_2"):
        read(path)
    recording = read(path, series=1)
    assert_array_equal(recording.sweeps, currents)
    assert_allclose(recording.voltage, -60, atol=1)
    assert (recording.unit, recording.dt) == ("A", 1e-4)


def lvm_segment(trace, rows, x_columns, start=0.0, clock="10:00:00"):
    times, blank = trace.times[rows], [""] * len(trace.times[rows])
    columns = {
        "No": [blank, trace.other[rows], trace.current[rows]],
        "One": [times, trace.other[rows], trace.current[rows]],
        "Multi": [times, trace.other[rows], times, trace.current[rows]],
    }[x_columns]
    gap = "\t\t" if x_columns == "Multi" else "\t"
    fields = [("Time", clock), ("X_Dimension", "Time"), ("X0", start), ("Delta_X", "0.000100")]
    return (
        f"\t\nChannels\t2\nY_Unit_Label\tVolts{gap}pA\n"
        + "".join(f"{key}\t{value}{gap}{value}\n" for key, value in fields)
        + "***End_of_Header***\nX_Value\tAI 0"
        + ("\tX_Value" if x_columns == "Multi" else "")
        + "\tAI 1\tComment\n"
        + lines(*columns, ["drug on", *blank[1:]])
    )


def lvm(*segments, separator="Tab", mark="."):
    header = f"LabVIEW Measurement\t\nSeparator\t{separator}\nDecimal_Separator\t.\nDate\t1/2/24\n"
    text = (header + "***End_of_Header***\n" + "".join(segments)).replace(".", mark)
    return text.replace("\t", ",") if separator == "Comma" else text


@pytest.mark.parametrize(("separator", "mark"), [("Tab", "."), ("Tab", ","), ("Comma", ".")])
@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_labview_segments_of_one_acquisition_are_one_sweep(save, trace, x_columns, separator, mark):
    first = lvm_segment(trace, slice(100), x_columns)
    second = lvm_segment(trace, slice(100, None), x_columns, start=0.01)
    recording = read(save(lvm(first, second, separator=separator, mark=mark)))
    assert_array_equal(recording.sweeps, [trace.current])
    assert (recording.signal, recording.unit, recording.dt) == ("AI 1", "pA", 1e-4)


def test_a_labview_channel_with_its_own_rate_does_not_take_the_shared_times(save, trace):
    text = lvm(lvm_segment(trace, slice(None), "One")).replace("\t0.000100\n", "\t0.000200\n")
    assert (read(save(text), 1).dt, read(save(text), 2).dt) == (1e-4, 2e-4)


@pytest.mark.parametrize(("clock", "starts"), [("10:00:00.01", (0,)), ("10:00:05", (0, 5))])
def test_labview_segments_after_a_pause_are_sweeps(save, trace, clock, starts):
    later = lvm_segment(trace, slice(100, None), "No", clock=clock)
    recording = read(save(lvm(lvm_segment(trace, slice(100), "No"), later)))
    assert_array_equal(np.concatenate(recording.sweeps), trace.current)
    assert recording.start_times == starts
