"""The client of a Slinky server."""
import os
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from google.protobuf.message import Message
from numpy.typing import ArrayLike

from .connection import Connection, FilePath, tls_credentials
from .errors import SlinkyError, SlinkyWarning, raise_if_failed
from .messages import fill, to_json
from .results import Array, Forces, Frame, Run
from .session import Session
from .v1 import job_service_pb2 as job_api
from .v1 import model_service_pb2 as model_api
from .v1 import scenario_service_pb2 as scenario_api
from .v1 import training_service_pb2 as training_api
from .v1.inference_service_pb2 import ComputeForcesRequest
from .v1.job_pb2 import Job, JobOptions, Simulation
from .v1.scenario_pb2 import Scenario
from .v1.training_pb2 import Training, TrainingProgress

ScenarioLike = Scenario | Mapping[str, Any] | FilePath
"""A message, a dict with the fields of a scenario file, or the path of such a file."""

_CHUNK_BYTES = 1 << 20


def _id(job: Job | str) -> str:
    return job if isinstance(job, str) else job.id


def _job_options(options: Mapping[str, Any]) -> JobOptions:
    # With a request id, a submission that is sent again gets the first one's job.
    return fill(JobOptions(request_id=str(uuid.uuid4())), options)


def _poses(name: str, values: ArrayLike, least_axes: int) -> Array:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim < least_axes or array.shape[-1] != 3:
        raise ValueError(f"{name}: the shape {array.shape} does not end in (bars, 3)")
    return array


class Client:
    """Thread-safe. While the server cannot be reached, calls are tried again for `retry_seconds`,
    on the next address if there are several. That never doubles a job or a frame.

    `address` is HOST:PORT or unix:PATH, or several of one service. Arguments that are left out come
    from the same environment variables as the command line's, and without any address the client
    uses the user's private server. A token is sent beyond this machine without TLS only if
    `insecure` is set.
    """

    def __init__(
        self,
        address: str | Sequence[str] | None = None,
        *,
        token: str | None = None,
        tls: bool | None = None,
        ca_file: FilePath | None = None,
        certificate_file: FilePath | None = None,
        key_file: FilePath | None = None,
        insecure: bool = False,
        retry_seconds: float = 30,
    ) -> None:
        given = address or os.getenv("SLINKY_SERVER") or ""
        parts = given.split(",") if isinstance(given, str) else given
        self._connection = Connection(
            [part.strip() for part in parts if part.strip()],
            (os.environ.get("SLINKY_TOKEN", "") if token is None else token).strip(),
            tls_credentials(tls, ca_file, key_file, certificate_file),
            insecure,
            retry_seconds,
        )

    def close(self) -> None:
        self._connection.close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def scenario(
        self, source: ScenarioLike, overrides: Mapping[str, Any] | None = None
    ) -> Scenario:
        """Reads a scenario, and changes fields as in {"material.youngs_modulus": "34.5 GPa"}."""
        if isinstance(source, Scenario) and not overrides:
            return source
        request = scenario_api.ParseScenarioRequest(
            overrides=[f"{path}={to_json(value)}" for path, value in (overrides or {}).items()]
        )
        if isinstance(source, (str, os.PathLike)):
            request.name, request.content = os.fspath(source), Path(source).read_bytes()
        else:
            request.content = to_json(source).encode()
        parsed: Scenario = self._connection.call("ParseScenario", request).scenario
        return parsed

    def examples(self) -> dict[str, Scenario]:
        """The scenarios that come with the server, by name."""
        reply = self._connection.call("ListExamples", scenario_api.ListExamplesRequest())
        return {example.name: example.scenario for example in reply.examples}

    def run(
        self,
        scenario: ScenarioLike,
        *,
        engine: str | None = None,
        model: str | None = None,
        nodes: bool = False,
        **options: Any,
    ) -> Run:
        """Submits a simulation and gives all its frames. Ctrl-C cancels the job."""
        job = self.submit(scenario, engine=engine, model=model, nodes=nodes, **options)
        with self._cancelling_on_interrupt(job):
            return self.result(job, nodes=nodes)

    def submit(
        self,
        scenario: ScenarioLike,
        *,
        engine: str | None = None,
        model: str | None = None,
        nodes: bool = False,
        **options: Any,
    ) -> Job:
        """Queues a simulation, and returns at once.

        `engine` is "der" or "esnn"; the default is DER, unless a model is named. `nodes` keeps
        DER's 3D centre line. `options` are priority, time_limit_seconds, group and request_id.
        """
        request = job_api.SubmitSimulationRequest(
            simulation=self._simulation(scenario, engine, model, nodes),
            options=_job_options(options),
        )
        return self._job_call("SubmitSimulation", request)

    def stream(self, job: Job | str, *, start: int = 0, nodes: bool = False) -> Iterator[Frame]:
        """Yields a job's frames from index `start`, live or finished; then JobFailed if it did."""
        request = job_api.StreamFramesRequest(id=_id(job), from_frame=start, nodes=nodes)
        for reply in self._connection.stream("StreamFrames", request):
            request.from_frame += len(reply.frames)
            yield from map(Frame.from_message, reply.frames)
            if reply.HasField("job"):
                for warning in raise_if_failed(reply.job).summary.warnings:
                    warnings.warn(warning, SlinkyWarning, stacklevel=2)
                return

    def result(self, job: Job | str, *, nodes: bool = False) -> Run:
        """Waits for a simulation, and gives all its frames."""
        frames = list(self.stream(job, nodes=nodes))
        return Run.from_frames(self.job(job), frames)

    def job(self, job: Job | str) -> Job:
        """A job as it stands now."""
        return self._job_call("GetJob", job_api.GetJobRequest(id=_id(job)))

    def jobs(self, *, states: Sequence[str] = (), group: str = "") -> Iterator[Job]:
        """Yields jobs, newest first. `states` are such as "running" and "failed"."""
        states = [states] if isinstance(states, str) else states
        request = fill(job_api.ListJobsRequest(group=group), {"states": states})
        for page in self._pages("ListJobs", request):
            yield from page.jobs

    def wait(self, job: Job | str, timeout: float = 0) -> Job:
        """Gives the job once it has ended in any way, or after `timeout` s if that is not 0."""
        return self._job_call(
            "WaitJob", job_api.WaitJobRequest(id=_id(job), timeout_seconds=timeout)
        )

    def cancel(self, job: Job | str) -> Job:
        return self._job_call("CancelJob", job_api.CancelJobRequest(id=_id(job)))

    def delete(self, job: Job | str) -> None:
        """Removes a job that has ended, with its frames."""
        self._connection.call("DeleteJob", job_api.DeleteJobRequest(id=_id(job)))

    def train(
        self,
        name: str,
        *demonstrations: ScenarioLike,
        auto: bool = False,
        on_progress: Callable[[TrainingProgress], object] = lambda report: None,
        **settings: Any,
    ) -> model_api.Model:
        """Trains a model, and returns when it can be used. Ctrl-C cancels the job.

        With `auto` it picks a demonstration that covers the scenario's strains. `settings` are the
        other fields of the message Training, such as architecture="paper" or datasets=[id].
        """
        training = fill(Training(name=name, auto_demonstration=auto), settings)
        training.scenarios.extend(self.scenario(each) for each in demonstrations)
        submission = job_api.SubmitTrainingRequest(training=training, options=_job_options({}))
        job = self._job_call("SubmitTraining", submission)
        request = job_api.WatchTrainingRequest(id=job.id)
        with self._cancelling_on_interrupt(job):
            for reply in self._connection.stream("WatchTraining", request):
                request.from_index += len(reply.progress)
                for report in reply.progress:
                    on_progress(report)
        job = raise_if_failed(self.job(job))
        return self.model(f"{job.model}@{job.model_version}")

    def upload_dataset(
        self,
        scenario: ScenarioLike,
        poses: ArrayLike,
        frame_interval: float,
        *,
        velocities: ArrayLike | None = None,
        projection: str | None = None,
    ) -> str:
        """Stores motion of shape (frames, bars, 3) to train on, and gives the data set's id."""
        arrays = {"poses": _poses("poses", poses, 3)}
        if velocities is not None:
            arrays["velocities"] = _poses("velocities", velocities, 3)
        dataset = training_api.Dataset(
            scenario=self.scenario(scenario), frame_interval=frame_interval
        )
        fill(dataset, {"projection": projection})

        def parts() -> Iterator[Message]:
            yield training_api.UploadDatasetRequest(dataset=dataset)
            size = _CHUNK_BYTES // 8
            for at in range(0, max(array.size for array in arrays.values()), size):
                chunks = {name: each.flat[at : at + size].tolist() for name, each in arrays.items()}
                yield training_api.UploadDatasetRequest(**chunks)

        self._find_server()
        return str(self._connection.call_once("UploadDataset", parts()).dataset.id)

    def model(self, name: str) -> model_api.Model:
        """Describes NAME's newest version, or NAME@VERSION."""
        reply = self._connection.call("GetModel", model_api.GetModelRequest(model=name))
        model: model_api.Model = reply.model
        return model

    def models(self) -> list[model_api.Model]:
        """Every version of every model."""
        pages = self._pages("ListModels", model_api.ListModelsRequest())
        return [model for page in pages for model in page.models]

    def forces(
        self,
        poses: ArrayLike,
        *,
        model: str = "",
        youngs_modulus: float | None = None,
        stiffness: bool = False,
    ) -> Forces:
        """A model's elastic energy and forces for poses of shape (..., bars, 3): x, y, alpha."""
        array = _poses("poses", poses, 2)
        request = ComputeForcesRequest(
            model=model,
            bars=array.shape[-2],
            poses=array.ravel().tolist(),
            youngs_modulus=youngs_modulus,
            stiffness=stiffness,
        )
        return Forces.from_message(self._connection.call("ComputeForces", request), array.shape)

    def session(
        self,
        scenario: ScenarioLike,
        *,
        engine: str | None = None,
        model: str | None = None,
        nodes: bool = False,
    ) -> Session:
        """Opens a simulation to step interactively. It lives on one server, and is not resumed."""
        simulation = self._simulation(scenario, engine, model, nodes)
        self._find_server()
        return Session(self._connection, simulation)

    def _simulation(
        self, scenario: ScenarioLike, engine: str | None, model: str | None, nodes: bool
    ) -> Simulation:
        simulation = Simulation(scenario=self.scenario(scenario), model=model, keep_nodes=nodes)
        return fill(simulation, {"engine": engine})

    def _job_call(self, method: str, request: Message) -> Job:
        job: Job = self._connection.call(method, request).job
        return job

    def _pages(self, method: str, request: Any) -> Iterator[Any]:
        while True:
            page = self._connection.call(method, request)
            yield page
            if not page.next_page_token:
                return
            request.page_token = page.next_page_token

    def _find_server(self) -> None:
        self._connection.call("ListModels", model_api.ListModelsRequest(page_size=1))

    @contextmanager
    def _cancelling_on_interrupt(self, job: Job) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            with suppress(SlinkyError):
                self._connection.call_once("CancelJob", job_api.CancelJobRequest(id=job.id))
            raise
