import json
import subprocess

import pytest
from slinkyd import BIN, Slinkyd, hanging


class Cli:
    """The slinky program on a server of its own."""

    def __init__(self, server):
        self.server = server
        self.folder = server.folder
        sagging = hanging(24, gravity=[0, -15, 0], last_end={"clamp": {}}, start={"span": 0.12})
        self.scenario = self.folder / "sagging.json"
        self.scenario.write_text(json.dumps({**sagging, "frame_interval": 0.002}))

    def command(self, *words):
        return [BIN / "slinky", "--server", self.server.address, *map(str, words)]

    def call(self, *words):
        return subprocess.run(self.command(*words), capture_output=True, text=True, timeout=600)

    def ok(self, *words):
        done = self.call(*words)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def refusal(self, *words):
        done = self.call(*words)
        assert done.returncode > 0, done.stdout
        return done.stderr

    def train(self, *words):
        """A short training. Gives the JSON that it prints."""
        return json.loads(
            self.ok("train", "--matching-steps", 100, "--epochs", 3, "--json", *words)
        )

    def model_file(self, model):
        path = self.folder / "downloaded"
        self.ok("model", "download", model, "-o", path)
        return path.read_bytes()


@pytest.fixture(scope="session")
def cli(tmp_path_factory):
    with Slinkyd(tmp_path_factory.mktemp("t")) as server:
        yield Cli(server)
