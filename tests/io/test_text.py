"""Text as people save it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from sdmc._support.errors import InputError
from sdmc.io import read

HEADER = "time (s),current (pA)\n"


def rows(*columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))


def with_line(text, index, line, replaces=True):
    lines = text.splitlines()
    lines[index : index + replaces] = [line]
    return "\n".join(lines) + "\n"


def quoted(text):
    return '"' + text.replace(",", '","').replace("\n", '"\n"')[:-1]


def assert_reads(path, expected, dt=1e-4, **options):
    recording = read(path, **options)
    for found, sweep in zip(recording.sweeps, expected, strict=True):
        assert_array_equal(found, sweep)
    assert recording.dt == pytest.approx(dt, rel=1e-12)
    return recording


@pytest.fixture
def body(trace):
    return rows(trace.times, trace.current)


FORMS = {
    "clean": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows-1252": lambda text: ("Température 22 °C\n" + text).encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "cr crlf": lambda text: text.replace("\n", "\r\r\n"),
    "no last line end": str.rstrip,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: "sep=;\n" + text.replace(",", ";"),
    "bars": lambda text: text.replace(",", "|"),
    "spaces": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "trailing separator": lambda text: text.replace("\n", ",\n"),
    "quoted": quoted,
    "decimal comma": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal comma, spaces": lambda text: text.replace(",", " ").replace(".", ","),
    "decimal comma, quoted": lambda text: quoted(text).replace(".", ","),
    "minus sign": lambda text: text.replace("-", "−"),
    "title": lambda text: "Patch 7, inside-out\n\n" + text,
    "title with numbers": lambda text: "Cell 3, 2024\n05.01.2024\nHolding,-60\n" + text,
    "title about time": lambda text: "Time of recording: 10:30 min\n" + text,
    "title with a duration": lambda text: "Time course over 20 min\n" + text,
    "title with quantities": lambda text: "Control 5 min, holding current 2 pA\n" + text,
    "title about current": lambda text: "Single-channel current, patch 3\n" + text,
    "title with another rate": lambda text: "Stimulus rate 1 Hz\n" + text,
    "comments": lambda text: "# 1, 2\n" + with_line(text, 50, "# drug on", replaces=False),
    "blank rows": lambda text: "\n" + with_line(text, 50, " \n,\n", replaces=False) + "\n,\n",
    "footer": lambda text: text + "\nMean,0.5\nEnd of export\n",
    "column of words": lambda text: text.replace("\n", ",control\n"),
}


@pytest.mark.parametrize("header", ["", HEADER], ids=["bare", "header"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_file(save, trace, body, form, header):
    recording = assert_reads(save(FORMS[form](header + body)), [trace.current])
    assert recording.unit == ("pA" if header else "")


@pytest.mark.parametrize(
    "header",
    [
        "Time (ms),Current (pA)",
        "t_ms,I_pA",
        "time[ms],I[pA]",
        "Time/msec,Im/picoamps",
        "TIME (MS),CURRENT (PA)",
        "Zeit [ms],Strom [pA]",
        "時間（ms）,電流（pA）",
        "time in ms,current in pA",
        "timeMs,currentPA",
        "ms,pA",
        "# Time (ms), I (pA)",
        "Time,I\n(ms),(pA)",
        "Time (ms),I (pA)\n-,-",
        "Gain,Offset\n1.5,2.5\nTime (ms),I (pA)",
    ],
)
def test_units_are_found_in_the_header(save, trace, header):
    path = save(f"{header}\n" + rows(np.round(1e3 * trace.times, 1), trace.current))
    assert assert_reads(path, [trace.current]).unit == "pA"


@pytest.mark.parametrize(
    ("micro", "encoding"),
    [("u", "ascii"), ("µ", "utf-8"), ("μ", "utf-8"), ("µ", "cp1252"), ("µ", "cp437"), ("μ", "gbk")],
)
def test_microseconds_in_any_encoding(save, trace, micro, encoding):
    text = f"t ({micro}s),I ({micro}A)\n" + rows(range(0, 30_000, 100), trace.current)
    assert assert_reads(save(text.encode(encoding)), [trace.current]).unit == "µA"


LAYOUTS = {
    "simulated": lambda t: "time (s),current,open_count\n" + rows(t.times, t.current, t.counts),
    "label last": lambda t: rows(t.times, t.current, t.counts),
    "label first": lambda t: rows(t.times, t.counts, t.current),
    "row numbers": lambda t: rows(range(300), t.times, t.current),
    "pandas": lambda t: ",0,1\n" + rows(range(300), t.times, t.current),
    "pandas without index": lambda t: "0,1\n" + rows(t.times, t.current),
    "R": lambda t: '"t","I"\n' + rows(range(1, 301), t.times, t.current),
    "voltage first": lambda t: "t,V (mV),IN 0 (pA)\n" + rows(t.times, t.other, t.current),
    "time last": lambda t: "I,time\n" + rows(t.current, t.times),
    "idealised": lambda t: "t,fit (pA),raw (pA)\n" + rows(t.times, 1.5 * t.counts, t.current),
    "stated rate": lambda t: "# Sampling rate: 10 kHz\n" + rows(t.current),
    "stated unit": lambda t: "dt = 0.1 ms\n" + rows(np.round(1e3 * t.times, 1), t.current),
    "Fortran": lambda t: rows(t.times, (f"{y:.5E}".replace("E", "D") for y in t.current)),
    "sideways": lambda t: rows(*zip(t.times, t.current, strict=True)),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_current_is_found_without_options(save, trace, layout):
    assert_reads(save(LAYOUTS[layout](trace)), [trace.current])


@pytest.mark.parametrize("title", ["", "current\n", "0\n", "300\n", "05.01.2024\n"])
@pytest.mark.parametrize("mark", ".,")
def test_one_column(save, trace, title, mark):
    path = save(title + rows(trace.current).replace(".", mark))
    assert read(path, dt=2e-4).dt == 2e-4
    assert_array_equal(read(path, dt=2e-4).sweeps, [trace.current])


@pytest.mark.parametrize("start", [-0.01, 0.0001, 3600, 1.7e9])
def test_time_may_start_anywhere(save, trace, start):
    path = save(rows((f"{start + time:.4f}" for time in trace.times), trace.current))
    assert assert_reads(path, [trace.current]).start_times == (start,)


@pytest.mark.parametrize(("rate", "decimals"), [(30_000, 5), (8000, 4), (20_000, 4), (10_000, 3)])
def test_rounded_times(save, trace, rate, decimals):
    path = save(rows((f"{n / rate:.{decimals}f}" for n in range(300)), trace.current))
    assert_reads(path, [trace.current], 1 / rate)


@pytest.mark.parametrize("separator", ",;\t ")
@pytest.mark.parametrize("cell", ["", "NaN", "n/a", "#N/A", "#DIV/0!", "inf"])
def test_a_missing_value_is_a_gap(save, trace, body, cell, separator):
    path = save(with_line(body, 100, f"0.01,{cell}").replace(",", separator))
    recording = assert_reads(path, [np.where(np.arange(300) == 100, np.nan, trace.current)])
    assert "1 cell(s) without a finite value" in recording.notes[-1]


@pytest.mark.parametrize("lost", [slice(100, 101), slice(100, 150), slice(1, 50), slice(250, 299)])
def test_a_jump_in_time_is_a_gap(save, trace, lost):
    expected = trace.current.copy()
    expected[lost] = np.nan
    assert_reads(save(rows(np.delete(trace.times, lost), np.delete(expected, lost))), [expected])


def test_a_long_jump_starts_a_sweep(save, trace):
    path = save(rows(np.round(trace.times + 1e6 * (np.arange(300) >= 200), 4), trace.current))
    recording = assert_reads(path, np.split(trace.current, [200]))
    assert recording.start_times == (0, 1e6 + 0.02)


def test_a_blank_line_in_one_column_is_reported(save, trace):
    recording = read(save(with_line(rows(trace.current), 9, "", replaces=False) + "\n\n"), dt=1e-4)
    assert_array_equal(recording.sweeps, [trace.current])
    assert "Skipped 1 blank line" in recording.notes[-1]


SWEEPS = {
    "numbered columns": lambda t: "t,Sweep 1,Sweep 2\n" + rows(t.times, t.current, t.other),
    "columns alike": lambda t: "t,I,t,I\n" + rows(t.times, t.current, t.times, t.other),
    "time restarts": lambda t: rows(t.times, t.current) + rows(t.times, t.other),
    "header repeats": lambda t: "".join(HEADER + rows(t.times, y) for y in (t.current, t.other)),
    "sweep titles": lambda t: f"fs = 10000 Hz\nSweep 1\n{rows(t.current)}Sweep 2\n{rows(t.other)}",
    "sweep column": lambda t: (
        "dt = 0.1 ms\nsweep,I\n" + rows([1] * 300, t.current) + rows([2] * 300, t.other)
    ),
}


@pytest.mark.parametrize("layout", SWEEPS)
def test_sweeps(save, trace, layout):
    assert_reads(save(SWEEPS[layout](trace)), [trace.current, trace.other])


def test_sweeps_in_columns_may_differ_in_length(save, trace):
    text = "t,trace 1,trace 2\n" + rows(
        trace.times, [*trace.other[:99], *[""] * 201], trace.current
    )
    assert_reads(save(text), [trace.other[:99], trace.current])


def test_more_sweeps_than_samples(save, trace):
    sweeps = np.random.default_rng(2).normal(size=(150, 40)).round(4)
    assert_reads(save(rows(trace.times[:40], *sweeps)), sweeps, sweeps="all")


def test_several_likely_columns_need_a_choice(save, trace):
    path = save(rows(trace.times, trace.current, trace.other))
    with pytest.raises(InputError, match=r"--signal.*column 2; column 3.*--sweeps all"):
        read(path)
    assert_reads(path, [trace.other], signal=3)
    assert_reads(path, [trace.current, trace.other], sweeps="all")


def test_notes_name_the_column_and_the_rate(save, body):
    signal, rate = read(save(HEADER + body)).notes
    assert "column 2 'current' (pA)" in signal
    assert "10000 Hz" in rate and "column 1" in rate


def test_times_that_are_probably_not_seconds_are_pointed_out(save, trace):
    recording = assert_reads(save(rows(range(300), trace.current)), [trace.current], dt=1)
    assert "slow for a channel recording" in recording.notes[1]


NEEDS_RATE = {
    "no time column": lambda t: rows(t.current),
    "no sampling rate": lambda t: "I,voltage\n" + rows(t.current, np.linspace(-80, 80, 300)),
    "not evenly spaced": lambda t: rows(np.r_[t.times[:99], t.times[98:-1]], t.current),
    "change their rate": lambda t: rows(np.r_[t.times[:250], 0.025 + 5 * t.times[:50]], t.current),
    "go back": lambda t: rows(np.r_[t.times[:150], t.times[100:250]], t.current),
    "not s, ms or µs": lambda t: "time (frames),I\n" + rows(t.times, t.current),
    "states an interval": lambda t: "Rate: 5 kHz\n" + rows(t.times, t.current),
}


@pytest.mark.parametrize("cause", NEEDS_RATE)
def test_an_unclear_rate_must_be_given(save, trace, cause):
    path = save(NEEDS_RATE[cause](trace))
    with pytest.raises(InputError, match=f"{cause}.*--dt.*--rate"):
        read(path)
    assert_array_equal(read(path, dt=1e-4).sweeps, [trace.current])


@pytest.mark.parametrize(
    "line", ["0.01,1.5-", "0.01,(1.5)", '0.01,"1,000.5"', "0.01,high", "0.01,1,2", "drug on"]
)
def test_a_bad_line_is_named(save, body, line):
    with pytest.raises(InputError, match="Line 102"):
        read(save(HEADER + with_line(body, 100, line)))


def test_line_numbers_hold_far_into_a_file(save):
    body = rows(np.arange(30_000) / 1e4, np.tile([0.25, 1.5, -0.75], 10_000))
    with pytest.raises(InputError, match="Line 25001, column 2"):
        read(save(with_line(with_line(body, 25_000, "2.5,oops"), 10, "\t")))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER, "no table of numbers"),
        ("\n \n", "no table of numbers"),
        ("time (s)\n0\n0.1\n0.2\n", "only times"),
        (HEADER + "0,\n0.1,\n0.2,\n", "only gaps"),
        ("0,low\n0.1,high\n0.2,low\n0.3,low\n", "not a plain number"),
        (HEADER + "0,1.5\n0.1,2.5\n0.2", "truncated"),
        ("12,5\n11,25\n13,5\n", "decimal comma, or two columns"),
        ("0,001,1,5\n0,002,1,25\n", "both separators and decimal marks"),
    ],
)
def test_unusable_text_names_its_cause(save, text, cause):
    with pytest.raises(InputError, match=cause):
        read(save(text), dt=0.1)


def test_markup_in_a_heading_stays_text(save, body):
    recording = read(save("time,=cmd (<script>)\n" + body))
    assert (recording.signal, recording.unit) == ("=cmd", "<script>")


def test_patchmaster_export_with_two_series(save, trace):
    def sweep(name, clock, current):
        header = f'Sweep_{name},  {clock:.9E}, 10:40:31.257\n"Index", "Time[s]", "Imon[A]"\n'
        return header + rows(range(300), trace.times, current) + "\n"

    first = sweep("1_1_1", 100, trace.current) + sweep("1_1_2", 102, trace.other)
    path = save(f"Series_1_1\n{first}Series_1_2\n{sweep('1_2_1', 200, trace.other)}", "cell.asc")
    with pytest.raises(InputError, match=r"--series.*Series_1_1.*Series_1_2"):
        read(path)
    assert assert_reads(path, [trace.current, trace.other], series=1).start_times == (0, 2)
    assert assert_reads(path, [trace.other], series="Series_1_2").unit == "A"


@pytest.mark.parametrize(
    "form",
    ["column of words", "cr crlf", "decimal comma", "quoted", "trailing separator", "footer"],
)
def test_forms_hold_far_into_a_file(save, form):
    current = np.random.default_rng(6).normal(size=25_000).round(4)
    text = with_line(HEADER + rows(np.arange(25_000) / 1e4, current), 20_001, "2.0,")
    current[20_000] = np.nan
    assert_reads(save(FORMS[form](text)), [current])


def test_a_bad_first_row_is_not_taken_for_a_title(save, body):
    with pytest.raises(InputError, match="Line 2, column 2 holds 'high'"):
        read(save(HEADER + with_line(body, 0, "0,high")))


def test_units_beside_the_numbers(save, trace):
    text = "".join(f"{n / 10} ms\t{value} pA\n" for n, value in enumerate(trace.current))
    assert assert_reads(save(text), [trace.current]).unit == "pA"
