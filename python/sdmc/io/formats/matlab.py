"""MATLAB files: up to version 7 through SciPy, and version 7.3 through h5py."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from sdmc._support.arrays import Samples
from sdmc._support.extras import require
from sdmc.io.contents import Series
from sdmc.io.formats.matlab_structure import check_structure
from sdmc.io.limits import check_samples
from sdmc.io.tables.variables import variable_series


def read_mat(path: Path) -> list[Series]:
    from scipy.io import loadmat, whosmat  # slow to import, and no other format needs it

    check_structure(path)
    sizes = [math.prod(shape) for _, shape, _ in whosmat(str(path), appendmat=False)]
    check_samples(sum(sizes), "It would expand to")
    contents = loadmat(str(path), appendmat=False, simplify_cells=True)
    named = [item for item in contents.items() if not item[0].startswith("__")]
    return _named_series(named)


def read_hdf5_mat(path: Path) -> list[Series]:
    h5py = require("h5py", "formats", "Reading MATLAB 7.3 files")
    with h5py.File(path, "r") as file:
        nodes: dict[str, Any] = {}
        file.visititems(nodes.__setitem__)
        datasets = {name: node for name, node in nodes.items() if isinstance(node, h5py.Dataset)}
        check_samples(sum(node.size or 0 for node in datasets.values()), "It would expand to")
        named = [
            (name.replace("/", "."), _hdf5_value(node))
            for name, node in datasets.items()
            if not name.startswith("#")
        ]
    return _named_series(named)


def _named_series(named: list[tuple[str, Any]]) -> list[Series]:
    return variable_series(dict(pair for item in named for pair in _flatten(*item)))


def _hdf5_value(node: Any) -> object:
    if not hasattr(node, "dtype") or node.attrs.get("MATLAB_empty"):
        return None
    values = np.asarray(node[()]).T
    if node.attrs.get("MATLAB_class") == b"char":
        return "".join(map(chr, values.ravel()))
    if values.dtype.hasobject:
        return [_hdf5_value(node.file[reference]) for reference in values.ravel()]
    return values


def _flatten(name: str, value: object) -> Iterator[tuple[str, Samples]]:
    """The arrays within structures and cell arrays. The cells of an array are sweeps."""
    if isinstance(value, dict):
        for field, item in value.items():
            yield from _flatten(f"{name}.{field}", item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.hasobject):
        for number, item in enumerate(value if isinstance(value, list) else value.ravel(), 1):
            for inner, array in _flatten(name, item):
                yield f"{inner} sweep {number}" if array.size > 1 else inner, array
    elif isinstance(value, np.ndarray | str | int | float):
        yield name, np.asarray(value)
