import os
import tempfile
from pathlib import Path

import pytest
import slinky
from slinkyd import Slinkyd

for name in list(os.environ):
    if name.startswith("SLINKY") and name != "SLINKY_BIN":
        del os.environ[name]


@pytest.fixture
def folder():
    """Unlike tmp_path, short enough for a Unix socket."""
    with tempfile.TemporaryDirectory() as name:
        yield Path(name)


@pytest.fixture(scope="session")
def server():
    with tempfile.TemporaryDirectory() as name, Slinkyd(Path(name)) as running:
        yield running


@pytest.fixture
def client(server):
    with slinky.Client(server.address) as connected:
        yield connected
