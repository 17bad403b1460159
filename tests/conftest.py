import os
import signal
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_is_heard():
    """A run that was started in the background ignores SIGINT, and so would its children."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which are not part of the project."""
    folder = os.environ.get("SDMC_RECORDINGS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SDMC_RECORDINGS does not name the folder of public recordings")
    return Path(folder)
