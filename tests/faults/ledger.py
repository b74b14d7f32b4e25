"""A client that keeps calling a server, and remembers all that the server has acknowledged."""
import subprocess
import time
import warnings

import numpy as np
import slinky
from slinky.v1 import job_pb2, job_service_pb2, model_service_pb2, training_pb2
from slinky.v1 import training_service_pb2
from slinkyd import BIN, Slinkyd, hanging

SIMULATIONS = [
    ("der", hanging(6, duration=0.5, damping=5)),
    ("esnn", hanging(10, duration=0.2)),
    ("esnn", hanging(40, duration=4)),
]
# How a call may fail during a fault. It may or may not have taken effect.
EXCUSES = ("UNAVAILABLE", "CANCELLED", "RESOURCE_EXHAUSTED")
RESOURCE_EXHAUSTED = 8
# So that the work never outruns a small machine.
MAX_UNFINISHED = 6


class Ledger:
    def __init__(self, server, backups, chance, tally):
        self.server, self.chance, self.tally = server, chance, tally
        self.client = slinky.Client(server.address, retry_seconds=0)
        self.calls = [self.submit, self.follow, self.delete, self.upload_model, self.upload_data]
        self.calls += [self.submit, self.follow, self.train, *[self.back_up] * backups]
        warnings.simplefilter("ignore", slinky.SlinkyWarning)
        undisturbed = [self.client.run(fields, engine=engine) for engine, fields in SIMULATIONS]
        self.expected = [run.bars for run in undisturbed]
        self.recording = self.client.run(hanging(8, duration=0.04, frame_interval=0.002))
        self.files = [self.download(self.client, name) for name in ("slinky", "paper")]
        # What has been acknowledged. Jobs map to their index in SIMULATIONS.
        self.unfinished, self.ended, self.deleted = {}, {}, set()
        self.models, self.datasets, self.trainings = {}, set(), []
        self.error = None

    def keep_calling(self, done):
        while not done.is_set():
            call = self.chance.choice(self.calls)
            try:
                call()
            except Exception as error:
                if getattr(error, "code", None) not in EXCUSES:
                    self.error = error
                    raise
                self.tally["calls refused"] += 1
            time.sleep(0.02)

    def submit(self):
        if len(self.unfinished) < MAX_UNFINISHED:
            index = self.chance.randrange(len(SIMULATIONS))
            engine, fields = SIMULATIONS[index]
            self.unfinished[self.client.submit(fields, engine=engine).id] = index

    def follow(self):
        for job, index in list(self.unfinished.items()):
            if self.client.job(job).state > job_pb2.JOB_STATE_RUNNING:
                self.check_job(self.client, job, index)
                self.ended[job] = self.unfinished.pop(job)

    def delete(self):
        if len(self.ended) > 10:
            job = self.chance.choice(list(self.ended))
            self.check_job(self.client, job, self.ended[job])
            del self.ended[job]
            self.client.delete(job)
            self.deleted.add(job)

    def upload_model(self):
        if self.chance.random() < 0.2:
            name, file = f"m{self.chance.randrange(20)}", self.chance.choice(self.files)
            request = model_service_pb2.UploadModelRequest(name=name, chunk=file)
            self.client.model("slinky@1")  # Connects again, which an upload does not.
            model = self.client._connection.call_once("UploadModel", iter([request])).model
            assert f"{name}@{model.version}" not in self.models
            self.models[f"{name}@{model.version}"] = file

    def upload_data(self):
        if self.chance.random() < 0.2:
            scenario, poses = self.recording.job.simulation.scenario, self.recording.bars[..., :3]
            self.datasets.add(self.client.upload_dataset(scenario, poses, 0.002))

    def train(self):
        if (
            self.trainings
            and self.client.job(self.trainings[-1]).state <= job_pb2.JOB_STATE_RUNNING
        ):
            return
        if self.datasets:
            sources = [self.chance.choice(sorted(self.datasets))]
            training = training_pb2.Training(
                name="t", datasets=sources, matching_steps=50, epochs=2
            )
            request = job_service_pb2.SubmitTrainingRequest(training=training)
            self.trainings.append(self.client._connection.call("SubmitTraining", request).job.id)

    def back_up(self):
        """Restores the backup into another server, which must have all that came before it."""
        if self.chance.random() > 0.05:
            return
        folder = self.server.folder / "restored"
        folder.mkdir(exist_ok=True)
        if self.server.cli("backup", "-o", folder / "copy", "--retry", "0").returncode != 0:
            self.tally["backups broken off"] += 1
            return
        restore = [BIN / "slinkyd", "--data", folder / "data", "--restore", folder / "copy"]
        subprocess.run(restore, check=True, capture_output=True)
        with Slinkyd(folder, "--workers", "0") as copy, slinky.Client(copy.address) as client:
            self.check_listings(client)
        subprocess.run(["rm", "-r", folder], check=True)
        self.tally["backups restored"] += 1

    def download(self, client, model):
        request = model_service_pb2.DownloadModelRequest(model=model)
        return b"".join(part.chunk for part in client._connection.stream("DownloadModel", request))

    def check_job(self, client, job, index):
        """Whole, or else failed for a full disk with its first frames."""
        frames = []
        try:
            frames.extend(frame.bars for frame in client.stream(job))
            assert len(frames) == len(self.expected[index])
        except slinky.JobFailed as failure:
            assert failure.job.error.code == RESOURCE_EXHAUSTED, failure
        assert all(np.array_equal(*pair) for pair in zip(frames, self.expected[index])), job
        self.tally["jobs checked"] += 1

    def check_listings(self, client):
        listed = {job.id for job in client.jobs()}
        assert {*self.ended, *self.unfinished, *self.trainings} <= listed
        assert not self.deleted & listed
        assert set(self.models) <= {f"{model.name}@{model.version}" for model in client.models()}
        pages = client._pages("ListDatasets", training_service_pb2.ListDatasetsRequest())
        assert self.datasets <= {dataset.id for page in pages for dataset in page.datasets}

    def check(self):
        """Once the faults are over."""
        assert self.error is None
        client = slinky.Client(self.server.address)
        self.check_listings(client)
        for job, index in {**self.ended, **self.unfinished}.items():
            assert client.wait(job, 600).state > job_pb2.JOB_STATE_RUNNING, f"{job} never ends"
            self.check_job(client, job, index)
        for model, file in self.models.items():
            assert self.download(client, model) == file, model
        for job in (client.wait(job, 600) for job in self.trainings):
            if job.error.code != RESOURCE_EXHAUSTED:
                assert job.state == job_pb2.JOB_STATE_SUCCEEDED, job
                assert self.download(client, f"t@{job.model_version}")
        counts = {"models": self.models, "data sets": self.datasets, "trainings": self.trainings}
        self.tally.update({name: len(each) for name, each in counts.items()})
