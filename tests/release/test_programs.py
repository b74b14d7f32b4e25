"""Programs that were written against a release build and run unchanged."""
import os
import re
import subprocess
from pathlib import Path

import pytest
from slinkyd import BIN, ROOT, Slinkyd

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/programs"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=800, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BIN.parent, "--prefix", prefix)
    return prefix


@pytest.fixture
def served(tmp_path):
    """Options of `run` for a client of a new server."""
    with Slinkyd(tmp_path) as server:
        yield {"cwd": tmp_path, "env": os.environ | {"SLINKY_SERVER": server.address}}


def test_the_api_only_gains(release):
    buf = ROOT / "client/web/node_modules/.bin/buf"
    run(buf, "breaking", ROOT / "proto", "--against", release / "api.binpb")


def test_the_released_headers_are_installed_and_documented(release, installed):
    headers = (release / "headers.txt").read_text().split()
    assert [name for name in headers if not (installed / "include/slinky" / name).is_file()] == []
    assert set(headers) <= set(
        re.findall(r"`(\S+\.h)`", (ROOT / "docs/compatibility.md").read_text())
    )


def test_the_cpp_programs(release, installed, served, tmp_path):
    source, build = release / "programs/find_package", tmp_path / "build"
    run("cmake", "-G", "Ninja", "-S", source, "-B", build, f"-DCMAKE_PREFIX_PATH={installed}")
    run("cmake", "--build", build)
    assert 0.08 < float(run(build / "with_core").split()[0]) < 0.1
    energies = run(build / "with_client", release / "programs/cantilever.yaml", **served)
    assert len(energies.splitlines()) == 301


def test_the_python_example(release, served, tmp_path):
    run("/usr/bin/python3", "-B", release / "programs/plot_drop.py", **served)
    assert (tmp_path / "drop.png").read_bytes().startswith(b"\x89PNG")
