import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
import slinky
from slinky.v1 import job_service_pb2 as api
from slinkyd import BIN, ROOT, Slinkyd, certificate, endless, hanging


def test_a_stream_goes_on_after_the_server_is_killed(folder):
    with Slinkyd(folder) as server, slinky.Client(server.address, retry_seconds=120) as client:
        job = client.submit(endless())
        frames = client.stream(job)
        seen = [next(frames).index for _ in range(3)]
        stored = client.job(job).frames
        server.kill()
        restart = threading.Thread(target=server.start)
        restart.start()
        seen += [next(frames).index for _ in range(stored + 5)]
        restart.join()
        assert seen == list(range(len(seen)))


def test_a_retried_submission_keeps_its_request_id(folder):
    ids = []

    def submit(request, context):
        ids.append(api.SubmitSimulationRequest.FromString(request).options.request_id)
        if len(ids) == 1:
            context.abort(grpc.StatusCode.UNAVAILABLE, "the answer was lost")
        return api.SubmitSimulationResponse(job={"id": "j"}).SerializeToString()

    methods = {"SubmitSimulation": grpc.unary_unary_rpc_method_handler(submit)}
    handler = grpc.method_handlers_generic_handler("slinky.v1.JobService", methods)
    mock = grpc.server(ThreadPoolExecutor(1), [handler])
    mock.add_insecure_port(f"unix:{folder}/mock")
    mock.start()
    try:
        with slinky.Client(f"unix:{folder}/mock") as client:
            assert client.submit(slinky.v1.scenario_pb2.Scenario()).id == "j"
    finally:
        mock.stop(0).wait()
    assert len(ids) == 2 and ids[0] == ids[1] != ""


def test_the_next_address_is_tried(server, folder, monkeypatch):
    monkeypatch.setenv("SLINKY_SERVER", f"unix:{folder}/none, {server.address}")
    with slinky.Client() as client, client.session(client.examples()["hang40"]) as session:
        assert session.frame.time == 0
    with pytest.raises(slinky.SlinkyError, match="cannot reach unix:.*/none") as failure:
        slinky.Client(f"unix:{folder}/none").models()
    assert failure.value.code == "UNAVAILABLE"


def test_tokens_and_tls(folder):
    (folder / "tokens").write_text("full writer-0123456789abcdef\nread reader-0123456789abcdef\n")
    pem, key = certificate(folder)
    flags = ["--listen", "127.0.0.1:0", "--tokens", folder / "tokens"]
    flags += ["--tls-cert", pem, "--tls-key", key, "--tls-client-ca", pem]
    with Slinkyd(folder, *flags) as server:

        def outcome(token, **files):
            try:
                with slinky.Client(server.address, token=token, ca_file=pem, **files) as client:
                    return len(client.run(hanging()).time)
            except slinky.SlinkyError as error:
                return error.code

        mine = {"certificate_file": pem, "key_file": key}
        assert outcome("writer-0123456789abcdef", **mine) == 21
        assert outcome("reader-0123456789abcdef", **mine) == "PERMISSION_DENIED"
        assert outcome("wrong", **mine) == "UNAUTHENTICATED"
        assert outcome("writer-0123456789abcdef") == "UNAVAILABLE"


def test_a_token_does_not_leave_the_machine_in_clear():
    # Making a client connects to nothing.
    with pytest.raises(ValueError, match="in clear"):
        slinky.Client("lab.invalid:7450", token="secret")


def test_the_installed_package_plots_the_drop_on_the_private_server(folder):
    for part in ("proto", "client/python"):
        shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("build"))
    offline = "--quiet --no-index --no-build-isolation --no-deps --target".split()
    install = [sys.executable, "-m", "pip", "install", *offline, folder / "site"]
    subprocess.run([*install, folder / "client/python"], check=True)
    assert (folder / "site/slinky/py.typed").exists()

    environment = {
        **os.environ,
        "PYTHONPATH": str(folder / "site"),
        "PATH": f"{BIN}:{os.environ['PATH']}",
        "SLINKY_HOME": str(folder / "home"),
        "MPLBACKEND": "agg",
    }

    def run(*command):
        options = {"cwd": folder, "env": environment, "stdout": subprocess.PIPE, "text": True}
        return subprocess.run(command, check=True, **options).stdout

    try:
        run(sys.executable, ROOT / "client/python/examples/plot_drop.py")
        assert (folder / "drop.png").read_bytes().startswith(b"\x89PNG")
        assert "succeeded" in run(BIN / "slinky", "jobs")
    finally:
        run(BIN / "slinky", "server", "stop")
