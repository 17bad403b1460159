"""Seeded property tests of the parsers."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from sdmc._support.errors import InputError
from sdmc.io import info, options, read
from sdmc.io.tables.timeline import timeline_of
from sdmc.io.text.dialect import Dialect
from sdmc.io.text.layout import Layout
from sdmc.io.text.rows import Rows

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
seeds = st.integers(0, 2**32 - 1)
rates = st.sampled_from([1000, 2500, 3000, 5000, 8000, 10_000, 20_000, 30_000, 44_100, 100_000])
TITLES = ["", "Patch 7", "# gain 10, filter 2 kHz", "Date: 2024-01-05", "Cell 3; -60 mV", "é°", '"']
CELLS = ["0", "1", "2", "-1.5", "0.001", "1,5", "1e999", "1e-320", "nan", "", " ", "-", '"', '"2"']
WORDS = ["time", "t (ms)", "I (pA)", "Sweep 1", "sweep", "#", "dt = 1 ms", "fs 1e999 Hz", "²", "٣"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "trace.txt"


def assert_read_or_explained(path, **choices):
    try:
        recording = read(path, **choices)
        info(path)
    except InputError as error:
        assert error.__cause__ is None  # a cause would be a crash that was dressed as an error
    else:
        assert 0 < recording.dt < np.inf
        assert np.isfinite(np.concatenate(recording.sweeps)).any()
        assert not np.isinf(np.concatenate(recording.sweeps)).any()
        assert np.isfinite(recording.start_times).all()


@seeded
@given(st.data(), seeds, rates)
def test_any_mix_of_forms_reads_as_the_clean_file(path, data, seed, rate):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    rng, n = np.random.default_rng(seed), data.draw(st.integers(30, 200))
    separator, mark = pick(*((s, m) for s in ",;\t| " for m in ".," if s != m))
    unit, per_second = pick((None, 1), ("s", 1), ("ms", 1e3), ("µs", 1e6))
    style, scale = pick((".4f", 1), (".6g", 100), (".6e", 1e-12), ("+.3f", 1000))
    current = [format(value, style) for value in scale * rng.normal(size=n)]
    lost = rng.choice(np.arange(1, n - 1), pick(0, 1, 4), replace=False)
    empty = rng.choice(n, pick(0, 1, 5), replace=False)
    expected = np.array(current, dtype=float)
    expected[[*lost, *empty]] = np.nan

    times = per_second * (pick(0, 1, 12_345, -10) + np.arange(n)) / rate
    table = [[f"{time:.12g}", value] for time, value in zip(times, current, strict=True)]
    for row in empty:
        table[row][1] = "NaN" if separator == " " else ""
    if pick(False, True):
        table = [[*row, str(rng.integers(3))] for row in table]
    table = [[cell.replace(".", mark) for cell in row] for row in np.delete(table, lost, axis=0)]
    if unit:
        table.insert(0, [f"time ({unit})", "current (pA)", "open_count"][: len(table[0])])
    quote = pick("", '"')
    lines = [separator.join(quote + cell + quote for cell in row) for row in table]
    for _ in range(pick(0, 3)):
        lines.insert(rng.integers(len(lines) + 1), "")
    lines = data.draw(st.lists(st.sampled_from(TITLES), max_size=3)) + lines + pick([], [""])
    text = pick("\n", "\r\n", "\r").join(lines)
    path.write_bytes(text.encode(pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))

    recording = read(path)
    assert_array_equal(recording.sweeps, [expected])
    assert recording.dt == pytest.approx(1 / rate, rel=1e-7)
    assert recording.unit == ("pA" if unit else "")


@seeded
@given(
    st.lists(st.lists(st.sampled_from(CELLS + WORDS), max_size=4), max_size=10),
    st.sampled_from(",;\t "),
    st.sampled_from(["", 'ATF 1.0\n1 2\n"Signals=" "I"\n', 'Sweep_1_1_1\n"Index", "t", "I"\n']),
    st.sampled_from([None, 1e-4]),
)
def test_any_table_is_read_or_explained(path, table, separator, start, dt):
    path.write_bytes((start + "\n".join(map(separator.join, table))).encode())
    assert_read_or_explained(path, dt=dt)


@seeded
@given(st.lists(st.tuples(st.integers(0, 400), st.binary(max_size=3)), min_size=1, max_size=4))
def test_damaged_text_is_read_or_explained(path, edits):
    text = "time (s),I (pA)\n" + "".join(f"{n / 1e4},{np.sin(n * n):.3f}\n" for n in range(30))
    content = bytearray(text.encode())
    for place, replacement in edits:
        content[place : place + 1] = replacement
    path.write_bytes(content)
    assert_read_or_explained(path)


@seeded
@given(st.lists(st.floats() | st.integers(-3, 9), min_size=2, max_size=20))
def test_any_time_column_is_read_or_explained(path, times):
    path.write_text("time,I\n" + "".join(f"{time},{n % 3}.5\n" for n, time in enumerate(times)))
    assert_read_or_explained(path)


@seeded
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=3, max_size=3), min_size=1, max_size=4),
    st.sampled_from([",", ";", "\t", None]),
    st.booleans(),
)
def test_bulk_and_cell_by_cell_parsing_agree(table, delimiter, decimal_comma):
    def parse(text):
        rows = Rows(Layout(Dialect(delimiter, decimal_comma), [], [], 3, True), 1)
        try:
            rows.add(text)
        except InputError as error:
            return str(error)
        return str(rows.values().tolist()), rows.faults, rows.count_blank_lines()

    text = "\n".join(map((delimiter or " ").join, table)) + "\n"
    assert parse(text) == parse(text + "# a comment rules out parsing in bulk")


@seeded
@given(rates, st.integers(3, 7), st.integers(1000, 5000), st.integers(0, 10**6))
def test_rounding_the_times_changes_neither_rate_nor_length(rate, decimals, n, first):
    timeline = timeline_of(np.round((first + np.arange(n)) / rate, decimals), 1.0)
    assert (len(timeline.starts), timeline.gaps) == (1, {})
    assert abs(timeline.dt - 1 / rate) * n <= 2.5 * 10.0**-decimals


@seeded
@given(st.lists(st.tuples(st.integers(1, 99), st.integers(0, 9)), min_size=1, max_size=5))
def test_ranges_of_sweeps_are_parsed(spans):
    text = ",".join(f"{first}-{first + more}" if more else f" {first}" for first, more in spans)
    assert options.parse_sweeps(text) == [range(first, first + more + 1) for first, more in spans]


@seeded
@given(st.text("0123456789:-,.e² infa", max_size=8))
def test_any_window_is_parsed_or_explained(text):
    try:
        start, end = options.parse_window(text)
    except InputError as error:
        assert "--window" in str(error)
    else:
        assert 0 <= start < end
