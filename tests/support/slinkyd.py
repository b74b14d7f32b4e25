"""A real slinkyd for tests in Python. $SLINKY_BIN names the folder of the built programs."""
import http.client
import os
import re
import subprocess
import time
from contextlib import closing
from pathlib import Path

BIN = Path(os.environ["SLINKY_BIN"])
ROOT = Path(__file__).resolve().parents[2]


def hanging(cycles=8, **changes):
    """A short Slinky of the bundled model's wire, hanging from a clamp."""
    return {
        "slinky": {"cycles": cycles, "radius": 0.033},
        "section": {
            "rectangle": {"width": 0.002, "thickness": 0.000677632},
            "torsion_constant": "polar",
        },
        "material": {"youngs_modulus": 69e9, "poisson_ratio": 0.5, "density": 9000},
        "gravity": [9.8, 0, 0],
        "first_end": {"clamp": {}},
        "contact": False,
        "duration": 0.2,
        "der": {"nodes_per_cycle": 16},
        **changes,
    }


def endless():
    """A job that gives a few frames a second until it is cancelled."""
    return hanging(duration=1e5, frame_interval=5)


def eventually(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def certificate(folder):
    """Makes a self-signed certificate for 127.0.0.1, and gives its file and its key's."""
    files = folder / "certificate.pem", folder / "key.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    outputs = ["-out", files[0], "-keyout", files[1]]
    subprocess.run([*command.split(), *names, *outputs], check=True, capture_output=True)
    return files


class Slinkyd:
    """Keeps its socket, data and log in `folder`. Later flags override earlier ones."""

    def __init__(self, folder, *flags, launcher=()):
        """`launcher` is the start of a command that sets something up and becomes slinkyd."""
        self.folder, self.launcher = folder, launcher
        self.flags = ["--listen", f"unix:{folder}/s", "--data", folder / "data", *flags]

    def start(self):
        ready, signal = os.pipe()
        with open(self.folder / "log", "a") as log:
            command = [*self.launcher, BIN / "slinkyd", *self.flags, "--ready-fd", str(signal)]
            self.process = subprocess.Popen(command, stderr=log, pass_fds=[signal])
        os.close(signal)
        with open(ready) as lines:
            self.address, self.http = lines.readline().strip(), lines.readline().strip()
        assert self.address, (self.folder / "log").read_text()
        return self

    def cli(self, *words):
        command = [BIN / "slinky", "--server", self.address, *map(str, words)]
        return subprocess.run(command, capture_output=True, text=True, timeout=600)

    def get(self, path, body=None, headers={}):
        """The status and body of an HTTP request, which is a POST if it has a body."""
        with closing(http.client.HTTPConnection(self.http, timeout=120)) as connection:
            connection.request("GET" if body is None else "POST", path, body, headers)
            reply = connection.getresponse()
            return reply.status, reply.read()

    def metric(self, name):
        return float(re.search(rf"^{name} (.*)", self.get("/metrics")[1].decode(), re.M)[1])

    def peak_megabytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()
