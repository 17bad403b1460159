"""Time `sdmc.read` against `numpy.loadtxt` on a long CSV file.

    python bench/read_csv.py [--rows 10000000] [--repeats 3] [--cpu-time]

The time of `sdmc.read` includes finding the layout, checking the time column and the checksum.
The exit status is 1 if it takes more than twice as long as `numpy.loadtxt`.
"""

from __future__ import annotations

import argparse
import math
import tempfile
import time
from pathlib import Path

import numpy as np

from sdmc.io import read

DT = 1e-5
BLOCK = 100_000
LARGEST_RATIO = 2.0


def write_trace(path: Path, n_rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as stream:
        stream.write("time (s),current (pA)\n")
        for first in range(0, n_rows, BLOCK):
            times = DT * np.arange(first, min(first + BLOCK, n_rows))
            current = rng.binomial(3, 0.4, len(times)) + rng.normal(0, 0.2, len(times))
            stream.writelines(map("{:.5f},{:.6f}\n".format, times.tolist(), current.tolist()))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest run counts")
    parser.add_argument("--cpu-time", action="store_true", help="for a busy machine")
    options = parser.parse_args()
    clock = time.process_time if options.cpu_time else time.perf_counter

    ours = theirs = math.inf
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trace.csv"
        write_trace(path, options.rows)
        for _ in range(options.repeats):
            start = clock()
            table = np.loadtxt(path, delimiter=",", skiprows=1)
            middle = clock()
            recording = read(path)
            ours, theirs = min(ours, clock() - middle), min(theirs, middle - start)
            np.testing.assert_array_equal(recording.sweeps, [table[:, 1]])
            np.testing.assert_allclose(recording.dt, DT)

    print(
        f"{options.rows:,} rows: sdmc.read {ours:.2f} s, numpy.loadtxt {theirs:.2f} s, "
        f"ratio {ours / theirs:.2f} ({'CPU' if options.cpu_time else 'wall'} time)"
    )
    return int(ours > LARGEST_RATIO * theirs)


if __name__ == "__main__":
    raise SystemExit(main())
