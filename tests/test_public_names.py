"""The package imports its names on first use, which must not show."""

import pkgutil
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import sdmc


def test_the_names_are_those_that_type_checkers_see():
    declared = runpy.run_path(str(Path(sdmc.__file__).with_suffix(".pyi")))
    assert sorted(declared["__all__"]) == sdmc.__all__
    assert all(getattr(sdmc, name) is declared[name] for name in sdmc.__all__)


def test_no_module_can_replace_a_name_by_being_imported():
    modules = {module.name for module in pkgutil.iter_modules(sdmc.__path__)}
    for name in modules.intersection(sdmc.__all__):
        assert getattr(sdmc, name).__name__ == f"sdmc.{name}"


def test_a_fresh_import_lists_every_name_and_reaches_the_folders():
    script = "import sdmc; assert {*sdmc.__all__} <= {*dir(sdmc)}; sdmc.io.FileInfo"
    subprocess.run([sys.executable, "-c", f"{script}; from sdmc import *"], check=True)


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'analyse'"):
        _ = sdmc.analyse
