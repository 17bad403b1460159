import csv
from pathlib import Path

import numpy as np
import pytest

from troubles import patch


@pytest.fixture
def two_voltages(run):
    voltage = np.repeat([40.0, 80.0], 10_000)
    current = 0.05 * voltage * patch(np.random.default_rng(0), seconds=2, noise=0.05)
    table = np.column_stack([1e-4 * np.arange(20_000), current, voltage])
    np.savetxt("iv.csv", table, "%.4f", ",", header="Time (s),I (pA),V (mV)", comments="")
    return "iv.csv"


def test_each_condition_has_a_report_and_a_row_and_is_resumed(run, two_voltages):
    first = run("analyze", two_voltages, "--by-condition", "--out", "out")
    assert "Slope conductance" in first.out and "Condition 2 of 2" in first.out
    with Path("out/summary.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert [row["selection"] for row in rows] == ["condition=1", "condition=2"]
    assert [float(row["voltage_mV"]) for row in rows] == [40, 80]
    assert [float(row["conductance_pS"]) for row in rows] == pytest.approx([50, 50], rel=0.03)
    assert all(Path("out", row["report"]).exists() for row in rows)
    again = run("analyze", two_voltages, "--by-condition", "--out", "out", "--json")
    assert again.err.count("from an earlier run") == 2
    assert [found["step"] for found in again.json] == pytest.approx([2, 4], rel=0.03)


def test_exclude_may_be_repeated(run, two_voltages):
    found = run("analyze", two_voltages, "--exclude", "0:0.5", "--exclude", "0.4:1", "--json").json
    assert found["settings"]["exclude"] == [[0, 0.5], [0.4, 1]]
    assert found["voltage"] == 80
    assert "several_conditions" not in [flag["name"] for flag in found["flags"]]


def test_a_second_window_is_refused(run, two_voltages):
    done = run("analyze", two_voltages, "--window", "0:1", "--window", "1.5:2")
    assert done.status == 2 and "--exclude" in done.err
