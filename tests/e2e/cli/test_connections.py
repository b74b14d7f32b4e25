import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from slinkyd import BIN, ROOT, Slinkyd, certificate, hanging


def private_servers(folder):
    """The processes that have the private data folder on their command line."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if f"--data={folder.resolve()}/".encode() in (process / "cmdline").read_bytes():
                found.append(int(process.name))
        except OSError:
            pass
    return found


@pytest.mark.parametrize("home", ["home", "a deep/" + "x" * 100])
def test_concurrent_commands_share_one_private_server(alone, home):
    alone.env["SLINKY_HOME"] = str(alone.folder / home)
    scenario = alone.scenario()
    commands = [alone.start("submit", scenario) for _ in range(6)]
    jobs = {command.communicate(timeout=120)[0].strip() for command in commands}
    assert len(jobs) == 6 and len(private_servers(alone.folder)) == 1
    socket = Path(alone("server", "start").strip().removeprefix("unix:"))
    assert socket.parent.stat().st_mode & 0o077 == 0
    alone("server", "stop")
    assert private_servers(alone.folder) == []
    assert {job["job"] for job in alone.json("jobs")} == jobs


def test_the_private_server_stops_when_idle(alone):
    alone.env["SLINKYD_IDLE_EXIT"] = "1"
    alone("run", alone.scenario())
    deadline = time.monotonic() + 120
    while private_servers(alone.folder):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_a_private_server_that_cannot_start_says_why(alone):
    alone.env["SLINKYD_WORKERS"] = "many"
    assert "many" in alone.fails("jobs")
    alone.env["SLINKYD"] = "absent"
    assert "cannot start" in alone.fails("jobs")


def test_a_run_outlasts_the_death_of_its_private_server(alone):
    words = ["run", alone.scenario(hanging(20, duration=10, frame_interval=0.0025)), "-o", "-"]
    process = alone.start(*words)
    # The pipe and gRPC's window hold less than all frames, so the stream cannot have ended.
    begun = process.stdout.read(10_000)
    (pid,) = private_servers(alone.folder)
    os.kill(pid, signal.SIGKILL)
    whole = begun + process.stdout.read()
    assert "trying again" in process.communicate(timeout=120)[1]
    assert process.returncode == 0 and whole == alone(*words)


def test_addresses_fail_over(slinky, server):
    dead = f"unix:{server.folder}/nobody"
    assert slinky("--server", f"{dead}, {server.address}", "models") == slinky("models")
    assert dead in slinky.fails("models", "--server", dead, "--retry", 0)


def test_tls_client_certificates_and_tokens(alone, short_folder):
    pem, key = certificate(short_folder)
    secret = "a-token-that-is-long-enough"
    (short_folder / "tokens").write_text(f"full {secret}\n")
    flags = ["--listen", "127.0.0.1:0", "--tokens", short_folder / "tokens"]
    flags += ["--tls-cert", pem, "--tls-key", key, "--tls-client-ca", pem]
    with Slinkyd(short_folder, *flags) as guarded:
        alone.env["SLINKY_SERVER"] = guarded.address
        (alone.folder / "token").write_bytes(f"\ufeff{secret}\r\n".encode())
        trust, identity = ["--tls-ca", pem], ["--tls-cert", pem, "--tls-key", key]
        alone("run", alone.scenario(), *trust, *identity, "--token-file", "token")
        assert "token" in alone.fails("jobs", *trust, *identity)
        alone.env["SLINKY_TOKEN"] = secret
        assert len(alone.json("jobs", *trust, *identity)) == 1
        for lacking in ([], trust, identity):
            message = alone.fails("jobs", "--retry", 0, *lacking)
            assert guarded.address in message and secret not in message


def test_the_demo_compares_the_engines_and_ends_with_the_dashboard(alone):
    any_ports = ["--listen", "127.0.0.1:0", "--http", "127.0.0.1:0"]
    command = [ROOT / "deploy/demo.sh", BIN, alone.folder, *any_ports]
    output = subprocess.check_output(command, env=alone.env, text=True, timeout=300)
    assert "% of the largest displacement" in output and "speed-up" in output
    page = output.splitlines()[-1]
    assert page.startswith("Dashboard: http://127.0.0.1:")
    assert f"{page.split('/#simulate/')[1]}, succeeded" in output
