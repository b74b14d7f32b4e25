"""The client of a Slinky server."""
import os
import threading
import uuid
import warnings
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import grpc
import numpy as np
from google.protobuf.message import Message
from numpy.typing import ArrayLike

from .arrays import Array, packed, repack
from .batch import Batch
from .connection import Connection, FilePath, tls_credentials
from .errors import SlinkyError, SlinkyWarning, from_rpc, raise_if_failed
from .exchange import Exchange
from .messages import fill, to_json
from .results import Forces, Frame, Run
from .rollout import Rollout, forward_request
from .session import Session
from .state import State, start_message
from .v1 import job_service_pb2 as job_api
from .v1 import model_service_pb2 as model_api
from .v1 import scenario_service_pb2 as scenario_api
from .v1 import training_service_pb2 as training_api
from .v1.inference_service_pb2 import ComputeForcesRequest, ComputeForcesResponse
from .v1.job_pb2 import Job, JobOptions, Simulation
from .v1.scenario_pb2 import Scenario
from .v1.training_pb2 import Training, TrainingProgress

ScenarioLike = Scenario | Mapping[str, Any] | FilePath
"""A message, a dict with the fields of a scenario file, or the path of such a file."""

_CHUNK_BYTES = 1 << 20
# The poses of one call for forces. They fit the least message size that a server can be set to, and
# are well under its limit of 100,000 bars.
_FORCE_CALL_BYTES = 900_000


def _id(job: Job | str) -> str:
    return job if isinstance(job, str) else job.id


def _job_options(options: Mapping[str, Any]) -> JobOptions:
    # With a request id, a submission that is sent again gets the first one's job.
    return fill(JobOptions(request_id=str(uuid.uuid4())), options)


def _warn(reasons: Sequence[str]) -> None:
    for reason in reasons:
        warnings.warn(reason, SlinkyWarning, stacklevel=3)


def _poses(name: str, values: ArrayLike, least_axes: int, widths: Sequence[int] = (3,)) -> Array:
    array = np.asarray(values, dtype=np.float64)
    if array.ndim < least_axes or array.shape[-1] not in widths:
        raise ValueError(f"{name}: the shape {array.shape} does not end in (bars, {widths[0]})")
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
        self._latest = threading.local()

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
        stress: bool = False,
        start: State | Frame | None = None,
        **options: Any,
    ) -> Run:
        """Submits a simulation and gives all its frames. Ctrl-C cancels the job."""
        job = self.submit(
            scenario, engine=engine, model=model, nodes=nodes, stress=stress, start=start, **options
        )
        with self._cancelling_on_interrupt(job):
            return self.result(job, nodes=nodes)

    def submit(
        self,
        scenario: ScenarioLike,
        *,
        engine: str | None = None,
        model: str | None = None,
        nodes: bool = False,
        stress: bool = False,
        start: State | Frame | None = None,
        **options: Any,
    ) -> Job:
        """Queues a simulation, and returns at once.

        `engine` is "der" or "esnn"; the default is DER, unless a model is named. `nodes` keeps
        DER's 3D centre line, and `stress` the force, moment and stress along the wire. `start`
        replaces the scenario's. `options` are name, priority, time_limit_seconds, group and
        request_id.
        """
        request = job_api.SubmitSimulationRequest(
            simulation=self._simulation(scenario, engine, model, nodes, stress, start),
            options=_job_options(options),
        )
        return self._job_call("SubmitSimulation", request)

    def check(
        self,
        scenario: ScenarioLike,
        *,
        engine: str | None = None,
        model: str | None = None,
        nodes: bool = False,
        stress: bool = False,
    ) -> job_api.CheckSimulationResponse:
        """Refuses what `submit` would, warns of what is doubtful, and estimates the cost."""
        simulation = self._simulation(scenario, engine, model, nodes, stress)
        request = job_api.CheckSimulationRequest(simulation=simulation)
        reply: job_api.CheckSimulationResponse = self._connection.call("CheckSimulation", request)
        _warn(reply.warnings)
        return reply

    def stream(self, job: Job | str, *, start: int = 0, nodes: bool = False) -> Iterator[Frame]:
        """Yields a job's frames from index `start`, live or finished; then JobFailed if it did."""
        request = job_api.StreamFramesRequest(
            id=_id(job), from_frame=start, nodes=nodes, rings=True
        )
        twin = packed(job_api.StreamFramesResponse)
        for reply in self._connection.stream("StreamFrames", request, twin):
            request.from_frame += len(reply.frames)
            yield from map(Frame.from_packed, reply.frames)
            if reply.HasField("job"):
                ended = Job.FromString(reply.job.SerializeToString())
                _warn(raise_if_failed(ended).summary.warnings)
                return

    def result(self, job: Job | str, *, nodes: bool = False) -> Run:
        """Waits for a simulation, and gives all its frames."""
        frames = list(self.stream(job, nodes=nodes))
        return Run.from_frames(self.job(job), frames)

    def export(
        self,
        job: Job | Run | str,
        path: FilePath,
        *,
        nodes: bool = False,
        start: float | None = None,
        until: float | None = None,
        frame_rate: float | None = None,
    ) -> None:
        """Waits for a simulation, and writes it as .csv, .npz, .glb, .mcap or .svg.

        `start` and `until` are simulated times. The file appears whole or not at all.
        """
        job = raise_if_failed(self.wait(job.job if isinstance(job, Run) else job))
        target = Path(path)
        request = job_api.ExportJobRequest(id=job.id, format=target.suffix[1:].lower(), nodes=nodes)
        fill(request, {"from": start, "until": until, "frame_rate": frame_rate})
        partial = target.with_name(f".slinky-{uuid.uuid4().hex}")
        try:
            with partial.open("xb") as file:
                for reply in self._connection.call_once("ExportJob", request):
                    _warn(reply.warnings)
                    file.write(reply.chunk)
            partial.replace(target)
        except grpc.RpcError as error:
            raise from_rpc(error) from None
        finally:
            partial.unlink(missing_ok=True)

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
        scenario: ScenarioLike | None = None,
    ) -> Forces:
        """A model's elastic energy and forces, for any number of chains.

        `poses` have the shape (..., bars, 3): x, y, alpha. For a ring model give the `scenario`,
        and poses of shape (..., rings, 7): position and quaternion.
        """
        array = _poses("poses", poses, 2, (3,) if scenario is None else (7,))
        request = repack(
            ComputeForcesRequest(
                model=model,
                bars=array.shape[-2],
                youngs_modulus=youngs_modulus,
                stiffness=stiffness,
                scenario=None if scenario is None else self.scenario(scenario),
            )
        )
        chains = array.reshape(-1 if array.size else 1, *(array.shape[-2:] if array.size else [0]))
        count = max(1, _FORCE_CALL_BYTES // max(1, chains[0].nbytes))
        if len(chains) > count:
            # All parts must have the same version of the model.
            found = self.model(model or ("slinky" if scenario is None else "universal"))
            request.model = f"{found.name}@{found.version}"
        replies = []
        for first in range(0, len(chains), count):
            request.poses = chains[first : first + count].astype("<f8").tobytes()
            twin = packed(ComputeForcesResponse)
            replies.append(self._connection.call("ComputeForces", request, twin))
        return Forces.from_packed(replies, array.shape)

    def session(
        self,
        scenario: ScenarioLike,
        *,
        engine: str | None = None,
        model: str | None = None,
        nodes: bool = False,
        stress: bool = False,
        start: State | Frame | None = None,
    ) -> Session:
        """Opens a simulation to step interactively. It lives on one server, and is not resumed."""
        simulation = self._simulation(scenario, engine, model, nodes, stress, start)
        return Session(self._exchange("Session"), simulation)

    def batch(
        self,
        scenario: ScenarioLike,
        size: int,
        *,
        engine: str | None = None,
        model: str | None = None,
        fields: Sequence[str] | None = None,
        rings: Sequence[int] | None = None,
        nodes: Sequence[int] | None = None,
        **values: ArrayLike,
    ) -> Batch:
        """Opens up to 4,096 copies of a scenario to step together, by default on "universal".

        `fields` are those of `Frames` to get back, by default a Slinky's rings or a rod's nodes.
        `rings` and `nodes` pick some by their indices. `values` give each copy its own
        youngs_modulus, density, damping, friction, obstacle_friction, first_end_mass or
        last_end_mass, or its state as start_rings, or start_nodes and start_node_velocities.
        """
        fields = [fields] if isinstance(fields, str) else fields
        selection = {"fields": fields, "rings": rings, "nodes": nodes}
        simulation = self._simulation(scenario, engine, model)
        return Batch(self._exchange("Batch"), simulation, size, selection, values)

    def rollout(
        self,
        scenario: ScenarioLike,
        *,
        step: float,
        steps: int | None = None,
        model: str | None = None,
        first_clamp: ArrayLike | None = None,
        last_clamp: ArrayLike | None = None,
        loads: ArrayLike | None = None,
        start: State | Frame | None = None,
    ) -> Rollout:
        """Runs a ring model, by default "universal", so that gradients can be taken.

        A clamp's path is (steps, 6): its pose after each step. `loads` are (steps, loads, 6): the
        force and torque of each of the scenario's loads during each step.
        """
        simulation = self._simulation(scenario, None, model, start=start)
        paths = {"first_clamp": first_clamp, "last_clamp": last_clamp, "loads": loads}
        return Rollout(self._rollout_exchange, forward_request(simulation, step, steps, paths))

    def _rollout_exchange(self) -> Exchange:
        """Each thread keeps only one open, lest rollouts use up the server's sessions."""
        if earlier := getattr(self._latest, "rollout", lambda: None)():
            earlier.close()
        exchange = self._exchange("Rollout")
        self._latest.rollout = weakref.ref(exchange)
        return exchange

    def _exchange(self, method: str) -> Exchange:
        self._find_server()
        return self._connection.exchange(method)

    def _simulation(
        self,
        scenario: ScenarioLike,
        engine: str | None,
        model: str | None,
        nodes: bool = False,
        stress: bool = False,
        start: State | Frame | None = None,
    ) -> Simulation:
        simulation = Simulation(
            scenario=self.scenario(scenario), model=model, keep_nodes=nodes, keep_stress=stress
        )
        if start is not None:
            simulation.scenario.start.CopyFrom(start_message(start))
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
