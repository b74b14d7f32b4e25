"""The HTTP API of a real slinkyd, through a socket."""
import http.client
import io
import json
import socket
import ssl
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from slinkyd import BIN, Slinkyd, certificate, endless, hanging

FRIEND = "https://lab.example:3000"


class Site:
    def __init__(self, server, tls=None):
        self.server, self.tls = server, tls
        self.address = server.http.rpartition("/")[2]

    def open(self, method, path, body=None, headers={}):
        if self.tls:
            connection = http.client.HTTPSConnection(self.address, timeout=120, context=self.tls)
        else:
            connection = http.client.HTTPConnection(self.address, timeout=120)
        body = json.dumps(body) if isinstance(body, dict) else body
        connection.request(method, path, body, {"Connection": "close", **headers})
        return connection.getresponse()

    def json(self, method, path, body=None, headers={}, status=200):
        with self.open(method, path, body, headers) as response:
            text = response.read()
            assert response.status == status, text
            return json.loads(text)

    def refusal(self, status, *request):
        return self.json(*request, status=status)["error"]

    def submit(self, scenario, **more):
        body = {"simulation": {"scenario": scenario, **more}}
        return "/v1/jobs/" + self.json("POST", "/v1/simulations", body)["job"]["id"]

    def events(self, path, headers={}):
        with self.open("GET", path, None, headers) as response:
            assert response.headers["Content-Type"] == "text/event-stream"
            blocks = response.read().decode().split("\n\n")
        lines = [block.split("\n") for block in blocks if block not in ("", ":")]
        return [dict(line.split(": ", 1) for line in each) for each in lines]

    def raw(self, data):
        """All that the server sends until it closes the connection."""
        host, port = self.address.split(":")
        with socket.create_connection((host, int(port)), timeout=120) as connection:
            connection.sendall(data[0])
            received = connection.recv(1 << 16)
            try:
                for later in data[1:]:
                    connection.sendall(later)
                while part := connection.recv(1 << 16):
                    received += part
            except ConnectionError:
                pass
        return received


@contextmanager
def serving(flags=lambda folder: []):
    with tempfile.TemporaryDirectory() as name:
        with Slinkyd(Path(name), "--http", "127.0.0.1:0", *flags(Path(name))) as server:
            yield server


@pytest.fixture(scope="module")
def site():
    with serving(lambda _: ["--http-origins", FRIEND]) as server:
        yield Site(server)


def frames_of(events):
    return [frame for event in events for frame in json.loads(event["data"])["frames"]]


def test_a_job_from_submission_to_deletion(site):
    job = site.submit(hanging(damping="0.5 1/s"), engine="esnn")
    ended = site.json("GET", f"{job}/wait")["job"]
    assert (ended["state"], ended["frames"]) == ("JOB_STATE_SUCCEEDED", "21")
    assert ended["simulation"]["scenario"]["damping"] == 0.5
    # What the server writes, it reads back.
    site.json("POST", "/v1/simulations/check", {"simulation": ended["simulation"]})
    listed = site.json("GET", "/v1/jobs?states=failed&states=succeeded&page_size=1&page_token=")
    assert [each["id"] for each in listed["jobs"]] == [ended["id"]]
    assert site.json("DELETE", job) == {}
    assert site.refusal(404, "GET", job)["status"] == "NOT_FOUND"
    assert site.refusal(404, "GET", f"{job}/frames")["status"] == "NOT_FOUND"


def test_frames_resume_after_the_last_event(site):
    path = site.submit(hanging(30, duration=3), engine="esnn") + "/frames?nodes=true"
    events = site.events(path)
    frames = frames_of(events)
    assert [frame["index"] for frame in frames] == [str(i) for i in range(301)]
    assert (len(frames[0]["bars"]), len(frames[0]["nodes"])) == (30 * 6, 481 * 3)
    assert (events[-1]["event"], events[-1]["id"]) == ("end", "end")
    assert json.loads(events[-1]["data"])["job"]["state"] == "JOB_STATE_SUCCEEDED"
    rest = site.events(f"{path}&from_frame=1", {"Last-Event-ID": events[0]["id"]})
    assert frames_of(events[:1]) + frames_of(rest) == frames
    assert site.open("GET", path, None, {"Last-Event-ID": "end"}).status == 204
    assert (
        "Last-Event-ID" in site.refusal(400, "GET", path, None, {"Last-Event-ID": "x"})["message"]
    )


def test_downloads_hold_the_streamed_frames(site):
    job = site.submit(hanging())
    bars = [frame["bars"] for frame in frames_of(site.events(f"{job}/frames"))]
    with site.open("GET", f"{job}/export/csv") as response:
        assert response.headers["Content-Disposition"].endswith('.csv"')
        table = np.loadtxt(io.BytesIO(response.read()), delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, 2:].reshape(21, -1), bars, rtol=1e-6, atol=1e-12)
    assert site.open("GET", f"{job}/export/glb").read().startswith(b"glTF")
    assert site.open("GET", f"{job}/export/csv?nodes=true").readline() == b"time,node,x,y,z\n"
    for format in ("pvd", "doc", "csv%0d%0aX:%20y"):
        assert "npz" in site.refusal(400, "GET", f"{job}/export/{format}")["message"]


def test_a_model_goes_out_and_in_and_gives_forces(site):
    file = site.open("GET", "/v1/models/slinky/file").read()
    assert site.json("POST", "/v1/models/copy/file", file)["model"]["version"] == 1
    poses = {"bars": 2, "poses": [0, 0, 0, 0.005, 0, 0]}
    forces = site.json("POST", "/v1/forces", {"model": "copy", **poses})["forces"]
    assert forces == site.json("POST", "/v1/forces", poses)["forces"] and forces[0] > 0.1
    site.json("DELETE", "/v1/models/copy@1")
    site.refusal(404, "GET", "/v1/models/copy/file")


def test_a_session_outlives_a_typing_error_but_not_its_deletion(site):
    opened = site.json("POST", "/v1/sessions", {"open": {"scenario": hanging(), "engine": "esnn"}})
    path = f"/v1/sessions/{opened['id']}"
    assert site.refusal(400, "POST", path, {"step": {"duraton": 1}})["field"] == "step.duraton"
    step = {"duration": "50 ms", "first_clamp": {"translation": [0, 0.01, 0]}}
    frame = site.json("POST", path, {"step": step})["frame"]
    assert frame["time"] == 0.05
    assert frame["bars"][1] - opened["frame"]["bars"][1] == pytest.approx(0.01)
    site.refusal(404, "POST", path, {"step": {}}, {"Authorization": "Bearer another"})
    site.json("DELETE", path)
    site.refusal(404, "POST", path, {"step": {}})


@pytest.mark.parametrize(
    "status, method, path, body, words",
    [
        (400, "POST", "/v1/simulations", {"simulation": {"scenario": hanging(-3)}}, "cycles: "),
        (400, "POST", "/v1/simulations", {"simulaton": {}}, "simulation"),
        (429, "POST", "/v1/simulations", b"[" * 10000, "nested"),
        (400, "POST", "/v1/simulations", None, "scenario"),
        (400, "POST", "/v1/scenarios?name=a.yaml", b"\nduration: 3 kg", "a.yaml:2: duration"),
        (400, "GET", "/v1/jobs?page_siz=3", None, "page_size"),
        (400, "GET", "/v1/jobs?page_size=many", None, "page_size"),
        (400, "GET", "/v1/jobs/a?id=b", None, "twice"),
        (400, "GET", "/v1/jobs/%ff", None, "UTF-8"),
        (400, "GET", "/v1/jobs/a/wait?timeout_seconds=61", None, "timeout_seconds"),
        (400, "PUT", "/v1/jobs", b"x", "POST"),
        (405, "DELETE", "/v1/jobs", None, "GET"),
        (404, "POST", "/v1/no%0athing", b"x", "no route"),
        (404, "GET", "/../CMakeLists.txt", None, "no page"),
        (414, "GET", "/" + "x" * 9000, None, "request"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_requests_are_named(site, status, method, path, body, words):
    assert words in site.refusal(status, method, path, body)["message"]


def test_a_body_is_bounded_however_it_is_sent(site):
    head = b"POST /v1/forces HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n"
    size = (16 << 20) + 1
    assert site.raw([head + b"%x\r\n" % size + b" " * size]).startswith(b"HTTP/1.1 413")


def test_foreign_pages_are_refused_and_friends_let_in(site):
    submission = {"simulation": {"scenario": hanging()}, "options": {"group": "foreign"}}
    for headers in (
        {"Origin": "https://other.example"},
        {"Origin": "null"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        site.refusal(403, "POST", "/v1/simulations", submission, headers)
        assert (
            "Access-Control-Allow-Origin"
            not in site.open("OPTIONS", "/v1/jobs", None, headers).headers
        )
    assert site.json("GET", "/v1/jobs?group=foreign")["jobs"] == []
    assert site.open("GET", "/metrics", None, {"Host": "other.example"}).status == 403

    preflight = site.open("OPTIONS", "/v1/jobs", None, {"Origin": FRIEND})
    assert preflight.headers["Access-Control-Allow-Origin"] == FRIEND
    assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
    site.json("GET", "/v1/jobs", None, {"Origin": f"http://{site.address}"})
    assert site.open("GET", "/", None, {"Sec-Fetch-Site": "cross-site"}).status == 200


@pytest.mark.parametrize(
    "line, header",
    [
        (b"POST /" + b"x" * 9000, b""),
        (b"POST /" + b"x" * 2000, b""),
        (b"POST /v1/forces", b"Range: bytes=x\r\n"),
        (b"POST /v1/forces", b"Content-Type: multipart/form-data; boundary=x\r\n"),
        (b"GET /healthz", b""),
    ],
    ids=range(5),
)
def test_an_unread_body_is_not_taken_for_a_request(site, line, header):
    inner = b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n"
    head = b"%s HTTP/1.1\r\nHost: localhost\r\n%sContent-Length: %d\r\n\r\n"
    received = site.raw([head % (line, header, len(inner)), inner])
    assert received.startswith(b"HTTP/1.1 4") and received.count(b"HTTP/1.1 ") == 1


def test_open_streams_starve_nothing_and_give_their_places_back():
    with serving() as server:
        site = Site(server)
        job = site.submit(endless())
        site.json("GET", f"{job}/wait?timeout_seconds=0.01")
        streams = [site.open("GET", f"{job}/frames") for _ in range(128)]
        assert {stream.status for stream in streams} == {200}
        assert "limit" in site.refusal(429, "GET", f"{job}/frames")["message"]
        assert site.json("GET", job)["job"]["state"] in ("JOB_STATE_QUEUED", "JOB_STATE_RUNNING")
        assert site.open("GET", "/readyz").read() == b"ok\n"
        streams.pop().close()
        while site.open("GET", f"{job}/frames").status == 429:
            time.sleep(0.1)
        server.process.terminate()
        assert server.process.wait(120) == 0


def test_https_and_tokens_are_those_of_grpc():
    def flags(folder):
        (folder / "tokens").write_text(
            "full writer-0123456789abcdef\nread reader-0123456789abcdef\n"
        )
        pem, key = certificate(folder)
        return ["--tokens", folder / "tokens", "--tls-cert", pem, "--tls-key", key]

    with serving(flags) as server:
        site = Site(server, ssl.create_default_context(cafile=server.folder / "certificate.pem"))
        reader, writer = (
            {"Authorization": f"Bearer {who}-0123456789abcdef"} for who in ("reader", "writer")
        )
        submission = {"simulation": {"scenario": hanging()}}
        site.refusal(403, "POST", "/v1/simulations", submission, reader)
        job = site.json("POST", "/v1/simulations", submission, writer)["job"]["id"]
        for path in ("examples", "jobs", f"jobs/{job}/frames", f"jobs/{job}/export/csv"):
            for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Bearer é"}):
                site.refusal(401, "GET", f"/v1/{path}", None, headers)
        assert len(frames_of(site.events(f"/v1/jobs/{job}/frames", reader))) == 21
        assert [site.open("GET", path).status for path in ("/", "/healthz")] == [200, 200]


def test_the_dashboard_and_metrics_are_served(site):
    page = site.open("GET", "/", None, {"Accept-Encoding": "br", "Range": "bytes=0-1"})
    assert page.status == 200 and page.read().startswith(b"<!doctype html>")
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    assert b"# TYPE slinky_" in site.open("GET", "/metrics").read()


def test_a_taken_port_is_refused(site, tmp_path):
    flags = ["--listen", "127.0.0.1:0", "--data", tmp_path, "--http", site.address]
    done = subprocess.run([BIN / "slinkyd", *flags], capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and "in use" in done.stderr
