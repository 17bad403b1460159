from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

pytest.importorskip("matplotlib")

import multistate_and_power
import paper_studies
from paper import results as saved


def test_the_quick_studies_give_every_table_and_figure(tmp_path, capsys):
    paper_studies.main(["--quick", "--workers", "1", "--out", str(tmp_path)])
    first = capsys.readouterr().out
    assert len(list(tmp_path.glob("paper-*.png"))) == 4
    assert all(name in first for name in ("Kolmogorov", "Family-wise", "ryr2_2", "gramicidin"))
    with np.load(tmp_path / "results.npz") as archive:
        results = dict(archive)
    assert np.median(saved.by_interval(results, "positive", "measures")[..., :2]) > 0.5
    assert np.median(saved.by_interval(results, "negative", "measures")[..., :2]) < -0.5
    assert results["ryr2_1/statistics"][0, 0] < -5


def test_the_studies_do_not_depend_on_the_executor():
    size = paper_studies.Size(2, 2, 1, 1, 1, (6,), 0.002)
    with ThreadPoolExecutor(2) as pool:
        shared = paper_studies.run(size, 3, pool)
    for key, values in paper_studies.run(size, 3, None).items():
        if not key.endswith("cpu_seconds"):
            np.testing.assert_array_equal(values, shared[key])


def test_error_rates_count_recordings_and_power_counts_pairs():
    signs = np.zeros((2, 3, 6))
    signs[0, 0, :3] = 1
    results = {"exponents": [5], "independent/5/signs": signs, "positive/5/signs": signs}
    assert saved.rejection_rates(results, "independent").tolist() == [[0.5, 0, 0]]
    assert saved.rejection_rates(results, "positive").tolist() == [[0.25, 0, 0]]


def test_the_multistate_study_runs():
    table = multistate_and_power.multistate_table(2, 0, None)
    assert [row[0] for row in table.rows] == ["independent", "coupled"]
    assert all(float(row[1].rstrip("%")) > 75 for row in table.rows)
