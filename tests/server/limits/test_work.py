"""Jobs share one budget of memory, and their CPU time counts wherever it is spent."""
import json

import pytest
import slinky
from slinky.v1 import job_pb2
from slinkyd import Slinkyd, endless, eventually, hanging


def memory_of(server, scenario):
    status, reply = server.get(
        "/v1/simulations/check", json.dumps({"simulation": {"scenario": scenario}})
    )
    assert status == 200, reply
    return int(json.loads(reply)["memory_bytes"])


def test_a_job_waits_for_room_and_what_can_never_fit_is_refused(tmp_path):
    large = hanging(400, duration=1e5, frame_interval=1e3)
    with Slinkyd(tmp_path, "--http", "127.0.0.1:0", "--workers", "2") as server:
        needed = memory_of(server, large)
    server.flags += ["--memory", str(max(needed * 3 // 2, 16 << 20))]
    with server, slinky.Client(server.address) as client:
        with pytest.raises(slinky.SlinkyError, match=r"slinky.cycles: this needs \d+ MB"):
            client.submit(hanging(4000))
        first = client.submit(large)
        eventually(lambda: server.metric("slinky_memory_taken_bytes") > 0)
        second = client.submit({**large, "duration": 0}, time_limit_seconds=60)
        eventually(lambda: server.metric("slinky_jobs_awaiting_memory") == 1)
        with pytest.raises(slinky.SlinkyError, match="other work holds"):
            client.session(large)
        client.cancel(first)
        assert client.wait(second).state == job_pb2.JOB_STATE_SUCCEEDED
        eventually(lambda: server.metric("slinky_memory_taken_bytes") == 0)


@pytest.mark.parametrize("contact", [False, True])
@pytest.mark.parametrize(
    "engine, cycles, nodes", [("der", 500, 16), ("der", 8, 128), ("esnn", 20_000, 16)]
)
def test_the_estimate_covers_what_a_job_takes(tmp_path, engine, cycles, nodes, contact):
    scenario = hanging(cycles, duration=1e-3, contact=contact, der={"nodes_per_cycle": nodes})
    with Slinkyd(tmp_path, "--http", "127.0.0.1:0") as server, slinky.Client(
        server.address
    ) as client:
        check = json.dumps({"simulation": {"scenario": scenario, "engine": engine}})
        estimate = int(json.loads(server.get("/v1/simulations/check", check)[1])["memory_bytes"])
        client.wait(client.submit(hanging(), engine=engine))
        before = server.peak_megabytes()
        assert (
            client.wait(client.submit(scenario, engine=engine)).state == job_pb2.JOB_STATE_SUCCEEDED
        )
        assert 0.2 < (server.peak_megabytes() - before) * 1e6 / estimate <= 1


def test_a_job_ends_at_its_time_limit_while_its_engine_is_still_being_built(tmp_path):
    with Slinkyd(tmp_path) as server, slinky.Client(server.address) as client:
        job = client.wait(client.submit(hanging(20_000, contact=True), time_limit_seconds=0.01))
        assert "time limit of 0.01 s" in job.error.message and job.frames == 0


def test_a_job_without_frames_counts_its_time_across_a_crash(tmp_path):
    with Slinkyd(tmp_path) as server, slinky.Client(server.address) as client:
        job = client.submit({**endless(), "frame_interval": 1e5})
        eventually(lambda: client.job(job).compute_seconds > 0.5)
        server.kill()
        server.start()
        assert client.cancel(job).compute_seconds > 0.5


def test_a_training_counts_its_time_while_it_runs_and_across_a_crash(tmp_path):
    with Slinkyd(tmp_path, "--http", "127.0.0.1:0") as server, slinky.Client(
        server.address
    ) as client:
        training = {"name": "long", "scenarios": [hanging(12)], "epochs": 100_000}
        status, reply = server.get("/v1/trainings", json.dumps({"training": training}))
        assert status == 200, reply
        job = json.loads(reply)["job"]["id"]
        eventually(lambda: client.job(job).compute_seconds > 1.5)
        server.kill()
        server.start()
        assert client.cancel(job).compute_seconds > 1.5
