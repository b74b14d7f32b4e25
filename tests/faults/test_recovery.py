"""A server and its clients get over a full disk, and over what may happen to NATS."""
import json
import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
import slinky
from nats_server import NatsServer
from slinkyd import BIN, Slinkyd, eventually, hanging

HTTP = ["--http", "127.0.0.1:0"]
EXIT_TO_RESTART = 69


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 24 MB, in a namespace that a sleeping process keeps."""
    (tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=24m tmpfs "$0" && echo mounted && read line'
    command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, tmp_path / "disk"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as keeper:
        if not keeper.stdout.readline():
            pytest.skip("this user may not make a mount namespace")
        launcher = [
            "nsenter",
            "--preserve-credentials",
            "--user",
            "--mount",
            f"--target={keeper.pid}",
        ]
        yield launcher, Path(f"/proc/{keeper.pid}/root{tmp_path}/disk")


def fill(disk):
    with suppress(OSError), open(disk / "filler", "ab", buffering=0) as file:
        while file.write(bytes(4096)):
            pass


def test_a_server_starts_reads_and_deletes_however_often_its_disk_fills(tmp_path, small_disk):
    launcher, disk = small_disk
    with Slinkyd(tmp_path, *HTTP, "--data", tmp_path / "disk/data", launcher=launcher) as server:
        client = slinky.Client(server.address)
        jobs = [client.run(hanging(40, duration=3), engine="esnn") for _ in range(5)]
        for stop in ("kill", "terminate", "terminate", "kill"):
            fill(disk)
            getattr(server.process, stop)()
            server.process.wait()
            fill(disk)
            server.start()
            status, reason = server.get("/readyz")
            assert status == 503 and b"is full" in reason
            assert server.metric("slinky_store_writable") == 0
            assert (client.result(jobs[0].job).bars == jobs[0].bars).all()
            assert server.cli("backup", "-o", tmp_path / "copy").returncode == 0
            client.delete(jobs.pop().job)
        (disk / "filler").unlink()
        assert server.get("/readyz")[0] == 200
        assert (client.run(hanging(40, duration=3), engine="esnn").bars == jobs[0].bars).all()


def test_a_backup_from_the_command_line_comes_back(tmp_path):
    with Slinkyd(tmp_path) as server, slinky.Client(server.address) as client:
        run = client.run(hanging())
        assert server.cli("backup", "-o", tmp_path / "copy").returncode == 0
        client.delete(run.job)
        restore = [BIN / "slinkyd", "--data", tmp_path / "data", "--restore", tmp_path / "copy"]
        assert subprocess.run(restore).returncode == 75
        server.kill()
        assert "replaced-" in subprocess.run(restore, capture_output=True, text=True).stdout
        server.start()
        assert (client.result(run.job).bars == run.bars).all()


def test_new_clients_wait_while_nats_is_away(tmp_path):
    with NatsServer(tmp_path) as nats, Slinkyd(tmp_path, *HTTP, "--nats", nats.url) as server:
        assert "NATS's own tools" in server.cli("backup", "-o", tmp_path / "copy").stderr
        job = slinky.Client(server.address).run(hanging()).job.id
        nats.stop()
        eventually(lambda: server.get("/readyz")[0] == 503)

        frames = f"/v1/jobs/{job}/frames"
        assert server.get(frames)[0] == 503
        status, events = server.get(frames, headers={"Accept": "text/event-stream"})
        assert status == 200 and events.startswith(b"event: failure\ndata: ")
        assert json.loads(events.split(b"data: ")[1])["error"]["status"] == "UNAVAILABLE"

        with ThreadPoolExecutor() as pool:
            command = pool.submit(server.cli, "show", job)
            call = pool.submit(slinky.Client(server.address).job, job)
            time.sleep(3)  # Three times their patience with an address where nothing answers.
            nats.start()
            assert command.result().returncode == 0 and call.result().id == job


def test_a_node_exits_when_nats_comes_back_empty(tmp_path):
    with NatsServer(tmp_path) as nats, Slinkyd(tmp_path, "--nats", nats.url) as server:
        nats.stop()
        shutil.rmtree(nats.store)
        nats.start()
        assert server.process.wait(120) == EXIT_TO_RESTART
        server.start()
        assert len(slinky.Client(server.address).run(hanging()).time) == 21


def test_a_node_exits_when_nats_keeps_refusing_its_credentials(tmp_path):
    with NatsServer(tmp_path, "authorization { token: old }") as nats:
        with Slinkyd(tmp_path, "--nats", nats.url.replace("//", "//old@")) as server:
            nats.stop()
            nats.settings = "authorization { token: new }"
            nats.start()
            assert server.process.wait(120) == EXIT_TO_RESTART
