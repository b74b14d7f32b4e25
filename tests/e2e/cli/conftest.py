import json
import os
import subprocess
import tempfile
from pathlib import Path

import pytest
from slinkyd import BIN, Slinkyd, hanging


class Slinky:
    """Runs the program in a folder of its own, apart from the user's settings and data."""

    def __init__(self, folder, **settings):
        self.folder = folder
        self.env = {k: v for k, v in os.environ.items() if not k.startswith("SLINKY")}
        self.env |= {"SLINKY_HOME": str(folder / "home"), "SLINKYD_IDLE_EXIT": "60", **settings}

    def start(self, *words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [BIN / "slinky", *map(str, words)]
        return subprocess.Popen(command, cwd=self.folder, env=self.env, **(pipes | options))

    def __call__(self, *words, **options):
        """The standard output of a command that succeeds."""
        process = self.start(*words, **options)
        output, self.errors = process.communicate(timeout=300)
        assert process.returncode == 0, self.errors
        return output

    def json(self, *words):
        return json.loads(self(*words, "--json"))

    def fails(self, *words, code=1, **options):
        """The message of a command that fails without output."""
        process = self.start(*words, **options)
        output, errors = process.communicate(timeout=300)
        assert (process.returncode, output) == (code, ""), errors
        return errors

    def scenario(self, content=None, name="scenario.json"):
        (self.folder / name).write_text(json.dumps(content or hanging(), indent=1))
        return name

    def files(self):
        return sorted(path.name for path in self.folder.iterdir())


@pytest.fixture
def short_folder():
    """A folder whose path leaves room for a socket's name."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)


@pytest.fixture(scope="session")
def server():
    with tempfile.TemporaryDirectory() as folder, Slinkyd(Path(folder)) as running:
        yield running


@pytest.fixture
def slinky(server, tmp_path):
    return Slinky(tmp_path, SLINKY_SERVER=server.address)


@pytest.fixture
def alone(tmp_path):
    """With no server named."""
    program = Slinky(tmp_path)
    yield program
    program("server", "stop")
