"""What a release stored opens whole, and the jobs that it left unfinished come to their end."""
import json
import subprocess
import tarfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import slinky
from nats_server import NatsServer
from slinky.v1 import job_pb2
from slinkyd import BIN, Slinkyd

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/folder.json"))
STORES = [release / kind for release in RELEASES for kind in ("folder", "nats")]
FIELDS = ("time", "bars", "nodes", "energies", "first_reaction")


class Opened:
    """Today's server on a release's store, and what that release found there."""

    def __init__(self, fixture, server):
        self.server, self.client = server, slinky.Client(server.address)
        self.index = json.loads(fixture.with_suffix(".json").read_text())
        self.arrays = np.load(fixture.with_suffix(".npz"))

    def job_then(self, job):
        return job_pb2.Job.FromString(self.arrays[f"{job}.job"].tobytes())

    def cli(self, *words):
        command = [BIN / "slinky", "--server", self.server.address, *words]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout


@pytest.fixture(scope="module", params=STORES, ids=lambda path: f"{path.parent.name}-{path.name}")
def store(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    with tarfile.open(request.param.with_suffix(".tar.xz")) as archive:
        archive.extractall(folder)
    with ExitStack() as stack:
        flags = []
        if request.param.name == "nats":
            flags = ["--nats", stack.enter_context(NatsServer(folder)).url, "--nats-lease", "5s"]
        yield Opened(request.param, stack.enter_context(Slinkyd(folder, *flags)))


def test_ended_jobs_are_as_they_were(store):
    for job in store.index["ended"].values():
        assert store.client.job(job) == store.job_then(job)
    kept = {job.id for job in store.client.jobs(group="kept")}
    assert kept == {store.index["ended"][name] for name in ("der", "esnn")}


@pytest.mark.parametrize("name", ["der", "esnn", "rod"])
def test_frames_are_the_same_bits(store, name):
    job = store.index["ended"][name]
    run = store.client.result(job, nodes=name != "esnn")
    for field in FIELDS:
        np.testing.assert_array_equal(getattr(run, field), store.arrays[f"{job}.{field}"])


def test_a_request_id_is_still_known(store):
    first = store.job_then(store.index["ended"]["der"])
    assert store.client.submit(first.simulation.scenario, request_id="first").id == first.id


@pytest.mark.parametrize("name", ["der", "esnn", "queued"])
def test_an_unfinished_simulation_finishes(store, name, tmp_path):
    job = store.index["unended"][name]
    run, expected = store.client.result(job), store.arrays[f"{job}.bars"][..., :2]
    np.testing.assert_array_equal(run.time, store.arrays[f"{job}.time"])
    store.cli("export", job, "-o", tmp_path / "whole.npz")
    assert run.job.attempts == store.job_then(job).attempts
    # Today's steps may differ from the release's, so this is the engines' documented accuracy.
    assert np.abs(run.bars[..., :2] - expected).max() < 0.01 * np.abs(expected - expected[0]).max()


@pytest.mark.parametrize("name", ["der", "esnn"])
def test_a_finished_job_can_be_continued(store, name):
    job = store.job_then(store.index["ended"][name])
    scenario = store.client.scenario(job.simulation.scenario, {"start": {"from_job": job.id}})
    run = store.client.run(scenario, engine=name)
    np.testing.assert_allclose(
        run.bars[0, :, :3], store.arrays[f"{job.id}.bars"][-1, :, :3], 0, 1e-9
    )


def test_an_interrupted_training_goes_on_from_its_checkpoint(store):
    job = store.client.wait(store.index["unended"]["training"])
    assert (job.state, job.attempts) == (job_pb2.JOB_STATE_SUCCEEDED, 2), job.error
    assert store.client.model("later").validation_error < 2 * store.index["validation_error"]


def test_a_finished_training_can_be_resumed(store):
    model = store.client.train("more", resume_job=store.index["ended"]["training"], epochs=8)
    assert model.validation_error < 2 * store.client.model("mine").validation_error


def test_the_model_and_the_data_set_are_there(store, tmp_path):
    store.cli("model", "download", "mine@1", "-o", tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == store.arrays["model"].tobytes()
    assert store.index["dataset"] in store.cli("datasets")


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_model_files_give_the_forces_that_they_gave(release, tmp_path):
    expected = np.load(release / "models/forces.npz")
    with Slinkyd(tmp_path) as server, slinky.Client(server.address) as client:
        for name in set(expected) - {"poses"}:
            upload = ["model", "upload", release / f"models/{name}.slinky-model", "--name", "old"]
            subprocess.run([BIN / "slinky", "--server", server.address, *upload], check=True)
            forces = client.forces(expected["poses"], model="old").forces
            # The networks compute in single precision, in an order that depends on the processor.
            np.testing.assert_allclose(forces, expected[name], 0, 1e-4 * abs(expected[name]).max())
