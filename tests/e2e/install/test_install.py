"""Uses the product as it is after `cmake --install`, and as the .deb unpacks."""
import json
import re
import subprocess
import urllib.request

import pytest
from slinkyd import BIN, ROOT

BUILD = BIN.parent


def run(*words, **options):
    done = subprocess.run(words, capture_output=True, text=True, timeout=800, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def deb(tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", folder)
    (package,) = folder.glob("slinky_*.deb")
    return package


@pytest.fixture(scope="module")
def unpacked(deb):
    run("dpkg-deb", "--extract", deb, deb.parent / "root")
    return deb.parent / "root/usr"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    prefix = tmp_path_factory.mktemp("a prefix")
    run("cmake", "--install", BUILD, "--prefix", prefix)
    return prefix


@pytest.fixture
def user(tmp_path):
    """Runs a program as someone who has only an installed copy."""
    prefixes = set()

    def use(prefix, *words):
        prefixes.add(prefix)
        env = {"PATH": f"{prefix}/bin", "HOME": tmp_path, "SLINKYD_IDLE_EXIT": "60"}
        return run(*words, cwd=tmp_path, env=env)

    yield use
    for prefix in list(prefixes):
        use(prefix, "slinky", "server", "stop")


def test_the_deb_declares_its_libraries_and_holds_no_path_of_the_checkout(deb, unpacked):
    depends = run("dpkg-deb", "--field", deb, "Depends")
    assert all(name in depends for name in ("libgrpc++", "libtorch", "libopenblas0", "libsqlite3"))
    for file in unpacked.glob("lib/**/*.cmake"):
        assert not re.search(rf'[";:\s]{re.escape(str(ROOT))}[/";]', file.read_text())
    for part in ("bin/slinky-train", "share/slinky/proto/slinky/v1/scenario.proto"):
        assert (unpacked / part).is_file()
    assert list(unpacked.parent.glob("**/systemd/system/slinkyd.service"))


@pytest.mark.parametrize("copy", ["installed", "unpacked"])
def test_slinky_runs_a_bundled_model_outside_the_checkout(request, user, tmp_path, copy):
    prefix = request.getfixturevalue(copy)
    example = prefix / "share/slinky/examples/hang40.yaml"
    summary = json.loads(user(prefix, "slinky", "run", example, "--engine", "esnn", "--json"))
    assert summary["frames"] == 251
    assert (tmp_path / ".local/share/slinky/data").is_dir()


def test_the_packaged_server_has_its_dashboard(unpacked, tmp_path):
    flags = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0", "--ready-fd", "1"]
    with subprocess.Popen(
        [unpacked / "bin/slinkyd", *flags], cwd=tmp_path, stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            http = server.stdout.read().split()[1]
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            assert b"<script" in direct.open(f"http://{http}/", timeout=120).read()
        finally:
            server.kill()


def test_the_packaged_python_client_runs_a_job(unpacked, user):
    packages = unpacked / "lib/python3/dist-packages"
    example = unpacked / "share/slinky/examples/hang40.yaml"
    program = f"import slinky; print(slinky.Client().run('{example}', engine='esnn').bars.shape)"
    python = ["/usr/bin/env", f"PYTHONPATH={packages}", "/usr/bin/python3", "-Bc", program]
    assert user(unpacked, *python) == "(251, 40, 6)\n"


def build_example(prefix, part, folder, *flags):
    source = prefix / "share/slinky/examples/find_package"
    choices = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DPARTS={part}", *flags]
    run("cmake", "-G", "Ninja", "-S", source, "-B", folder, *choices)
    run("cmake", "--build", folder)
    return folder / f"with_{part}"


def test_a_program_builds_against_the_core_alone(installed, tmp_path):
    without = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{name}=ON" for name in ("gRPC", "Protobuf")]
    program = build_example(installed, "core", tmp_path, *without)
    assert 0.08 < float(run(program).split()[0]) < 0.1


def test_a_program_builds_against_the_client(unpacked, user, tmp_path):
    program = build_example(unpacked, "client", tmp_path / "build")
    example = unpacked / "share/slinky/examples/cantilever.yaml"
    assert len(user(unpacked, program, example).splitlines()) == 301
    for client in (program, unpacked / "bin/slinky"):
        assert "torch" not in run("ldd", client)
