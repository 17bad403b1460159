import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings, which are not part of the project."""
    folder = os.environ.get("SDMC_RECORDINGS")
    if not folder or not Path(folder).is_dir():
        pytest.skip("SDMC_RECORDINGS does not name the folder of public recordings")
    return Path(folder)
