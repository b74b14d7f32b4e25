"""Input past a limit is refused before it has cost much. The server runs under a cap on memory."""
import contextlib
import json
import socket

import grpc
import pytest
from slinky.v1 import scenario_service_pb2 as scenario_api
from slinkyd import Slinkyd

TOKEN = "writer-0123456789abcdef"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
# Threads' stacks count towards the cap too, though they are hardly touched.
CAP = ["prlimit", f"--data={1 << 30}"]
# About 30 MB are the idle server's.
LITTLE_MEGABYTES = 150
LARGEST_BODY = 16_000_000


@pytest.fixture
def server(tmp_path):
    (tmp_path / "tokens").write_text(f"full {TOKEN}\n")
    flags = ["--http", "127.0.0.1:0", "--tokens", tmp_path / "tokens", "--workers", "1"]
    with Slinkyd(tmp_path, *flags, launcher=CAP) as server:
        yield server
        assert server.get("/readyz") == (200, b"ok\n")
        assert server.metric("slinky_memory_taken_bytes") == 0


def test_the_cap_sets_the_budget(server):
    assert server.metric("slinky_memory_budget_bytes") == pytest.approx(0.75 * (1 << 30), 1e-5)


@pytest.mark.parametrize(
    "start, repeated",
    [
        (b"GET /", b"a"),
        (b"GET / HTTP/1.1\r\nHost: ", b"a"),
        (b"GET / HTTP/1.1\r\n", b"A: b\r\n"),
        (
            b"POST /v1/forces HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n",
            b"0",
        ),
    ],
    ids=["line", "header", "headers", "chunk size"],
)
def test_a_request_without_an_end_is_cut_off(server, start, repeated):
    host, port = server.http.split(":")
    with socket.create_connection((host, int(port)), timeout=120) as connection:
        connection.sendall(start + repeated * 100_000)
        assert connection.recv(12) in (b"HTTP/1.1 400", b"HTTP/1.1 414")
        with contextlib.suppress(OSError):
            for _ in range(200):
                connection.sendall(repeated * (1_000_000 // len(repeated)))
    assert server.peak_megabytes() < LITTLE_MEGABYTES


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_a_compressed_request_is_inflated_only_up_to_the_limit(server, compression):
    with grpc.insecure_channel(server.address, compression=compression) as channel:
        parse = channel.unary_unary("/slinky.v1.ScenarioService/ParseScenario")
        small = scenario_api.ParseScenarioRequest(content=b"duration: 2" + b" " * 200_000)
        reply = parse(small.SerializeToString(), metadata=[("authorization", f"Bearer {TOKEN}")])
        assert scenario_api.ParseScenarioResponse.FromString(reply).scenario.duration == 2
        with pytest.raises(grpc.RpcError) as refusal:
            parse(bytes(300_000_000))
    assert refusal.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
    assert server.peak_megabytes() < LITTLE_MEGABYTES


@pytest.mark.parametrize("path", ["/v1/scenarios", "/v1/forces", "/v2/models/slinky/infer"])
@pytest.mark.parametrize("part", [b"[", b"{", b'{"a":', b"0,"])
def test_nesting_and_bare_lists_are_refused_early(server, path, part):
    body = b"[" + part * (LARGEST_BODY // len(part))
    assert server.get(path, body, BEARER)[0] in (400, 429)
    assert server.peak_megabytes() < LITTLE_MEGABYTES


def test_a_large_body_without_a_token_is_not_kept(server):
    before = server.peak_megabytes()
    assert server.get("/v1/scenarios", bytes(LARGEST_BODY))[0] == 401
    assert server.peak_megabytes() < before + 8


def test_an_accepted_file_takes_memory_in_proportion(server):
    body = json.dumps({"rod": {"points": [[i, 0, 0] for i in range(200_000)]}}, separators=",:")
    before = server.peak_megabytes()
    status, reply = server.get("/v1/scenarios", body, BEARER)
    assert status == 200 and len(json.loads(reply)["scenario"]["rod"]["points"]) == 200_000
    assert server.peak_megabytes() - before < 24 * len(body) / 1e6
