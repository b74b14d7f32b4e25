"""Makes the fixtures of a release with that release's own programs. Run it once, at the release:

    SLINKY_BIN=build/bin PYTHONPATH=build/python:tests/support \\
        /usr/bin/python3 tests/release/freeze.py tests/release/VERSION

README.md in this folder lists what it writes.
"""
import contextlib
import json
import os
import signal
import sqlite3
import struct
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import slinky
from nats_server import NatsServer
from slinky.v1 import frame_pb2, job_pb2
from slinkyd import BIN, Slinkyd, hanging

QUICK_TRAINING = {"matching_steps": 200, "epochs": 5}
CLOSING = {"start": {"span": 0.02}, "gravity": [0, 0, 0], "contact": True}
ROD = {
    "rod": {"points": [[0.02 * i, 0, 0] for i in range(16)], "width_direction": [0, 0, 1]},
    "section": {"rectangle": {"width": 0.02, "thickness": 0.0005}},
    "material": {"youngs_modulus": 205e9, "density": 7850},
    "first_end": {"clamp": {}},
    "duration": 0.05,
}
# Each is saved in mid-motion. Those with contact have closed up by then.
STATES = {
    "der": ("der", hanging(6, gravity=[9.8, -2, 0], duration=0.05)),
    "der_contact": ("der", hanging(6, **CLOSING, damping=20, duration=0.05)),
    "der_rod": ("der", ROD),
    "esnn": ("esnn", hanging(8, gravity=[9.8, -2, 0], duration=0.05)),
    "esnn_contact": ("esnn", hanging(8, **CLOSING, damping=20, duration=0.05)),
    "esnn_adaptive": ("esnn", hanging(8, duration=0.05, esnn={"integrator": "dormand_prince"})),
}


def pulled(duration):
    """Slow and damped, so that its frames tell the time and hardly depend on the steps."""
    clamp = {"keyframes": [{"time": duration, "translation": [0.1, 0.02, 0]}]}
    ends = {"first_end": {"clamp": clamp}}
    return hanging(6, **ends, damping=20, duration=duration, frame_interval=duration / 20)


def demonstration():
    ends = {"last_end": {"clamp": {}}, "start": {"span": 0.08}}
    return hanging(12, **ends, gravity=[0, -15, 0], duration=0.1, frame_interval=0.002)


def cli(server, *words):
    command = [BIN / "slinky", "--server", server.address, *map(str, words)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout.strip()


def wait_for_progress(client, jobs):
    """Until each has come far enough to have a checkpoint."""
    while any(client.job(job).progress < share for job, share in jobs.items()):
        time.sleep(0.01)
    assert all(client.job(job).state == job_pb2.JOB_STATE_RUNNING for job in jobs)


def pause_children(pid):
    """So that a training is still under way when the other jobs have caught up."""
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        for child in children.read_text().split():
            os.kill(int(child), signal.SIGSTOP)


def fill(server, client):
    """Stores one of everything that ends. Gives the jobs' ids by name, and the data set's."""
    short = hanging(4, duration=0.04, contact=True)
    jobs = {
        "der": client.submit(short, nodes=True, group="kept", request_id="first"),
        "esnn": client.submit(short, engine="esnn", group="kept"),
        "rod": client.submit(ROD),
        "failed": client.submit(pulled(1e4), time_limit_seconds=0.01),
        "cancelled": client.cancel(client.submit(pulled(1e4))),
    }
    recorded = client.run(demonstration())
    client.delete(recorded.job)
    dataset = client.upload_dataset(demonstration(), recorded.bars[..., :3], 0.002)
    client.train("mine", datasets=[dataset], **QUICK_TRAINING)
    jobs["training"] = next(client.jobs())
    return {name: client.wait(job).id for name, job in jobs.items()}, dataset


def freeze_store(out, name, folder, flags, kept):
    """Kills a server in the midst of three jobs, and archives `kept`, which it stored to."""
    with Slinkyd(folder, "--workers", "2", *flags) as server:
        client = slinky.Client(server.address)
        ended, dataset = fill(server, client)
        training = ["train", "--dataset", dataset, "--name", "later", "--epochs", "600"]
        process = subprocess.Popen([BIN / "slinky", "--server", server.address, *training])
        while (trainee := next(client.jobs())).id in ended.values():
            time.sleep(0.01)
        process.kill()
        wait_for_progress(client, {trainee.id: 0.6})
        pause_children(server.process.pid)
        unended = {"training": trainee.id, "der": client.submit(pulled(100)).id}
        unended["queued"] = client.submit(pulled(1)).id
        wait_for_progress(client, {unended["der"]: 0.2})
        unended["esnn"] = client.submit(pulled(4000), engine="esnn").id
        wait_for_progress(client, {unended["der"]: 0, unended["esnn"]: 0.5, trainee.id: 0})
    with kept() as path, tarfile.open(out / f"{name}.tar.xz", "w:xz") as archive:
        archive.add(path, path.name, filter=without_owner)

    # The same release finishes them, to show what they should come to.
    with Slinkyd(folder, "--workers", "2", *flags) as server:
        client = slinky.Client(server.address)
        arrays = {}
        for job in [*ended.values(), *unended.values()]:
            status = client.wait(job)
            arrays[f"{job}.job"] = np.frombuffer(status.SerializeToString(), np.uint8)
            if status.HasField("simulation") and status.state == job_pb2.JOB_STATE_SUCCEEDED:
                run = client.result(job, nodes=job in (ended["der"], ended["rod"]))
                for field in ("time", "bars", "nodes", "energies", "first_reaction"):
                    arrays[f"{job}.{field}"] = getattr(run, field)
        cli(server, "model", "download", "mine", "-o", folder / "model")
        arrays["model"] = np.fromfile(folder / "model", np.uint8)
        np.savez_compressed(out / f"{name}.npz", **arrays)
        index = {"ended": ended, "unended": unended, "dataset": dataset}
        index["validation_error"] = client.model("later").validation_error
        (out / f"{name}.json").write_text(json.dumps(index, indent=2) + "\n")


def without_owner(member):
    member.uid = member.gid = 0
    member.uname = member.gname = ""
    return member


def freeze_data_folder(out, folder):
    freeze_store(out, "folder", folder, [], lambda: contextlib.nullcontext(folder / "data"))


def freeze_nats(out, folder):
    with NatsServer(folder) as nats:

        @contextlib.contextmanager
        def stopped():
            nats.stop()
            yield nats.store
            nats.start()

        freeze_store(out, "nats", folder, ["--nats", nats.url, "--nats-lease", "1s"], stopped)


def freeze_models(out, server, client):
    client.train("bond", demonstration(), **QUICK_TRAINING)
    client.train("dense", demonstration(), architecture="paper", width=8, depth=2, **QUICK_TRAINING)
    poses = client.run(demonstration()).bars[::10, :, :3]
    arrays = {"poses": poses}
    for model in ("bond", "dense", "slinky"):
        cli(server, "model", "download", model, "-o", out / f"{model}.slinky-model")
        arrays[model] = client.forces(poses, model=model).forces
    np.savez_compressed(out / "forces.npz", **arrays)


def saved_state(server, job):
    """A finished job keeps its engine's last state, after a version and a frame's index."""
    with contextlib.closing(sqlite3.connect(server.folder / "data/slinky.db")) as database:
        query = "SELECT bytes FROM checkpoints JOIN jobs ON job = number WHERE id = ?"
        (checkpoint,) = database.execute(query, [job.id.encode()]).fetchone()
    return checkpoint[struct.calcsize("<IqQ") :]


def freeze_states(out, server, client):
    for name, (engine, fields) in STATES.items():
        saved = client.run(fields, engine=engine)
        longer = client.scenario(fields, {"duration": 2 * fields["duration"]})
        run = client.run(longer, engine=engine, nodes=True)
        frames = frame_pb2.FrameBatch()
        for index in (len(saved.time) - 1, -1):
            frames.frames.add(time=run.time[index], nodes=run.nodes[index].ravel().tolist())
        (out / f"{name}.scenario").write_bytes(longer.SerializeToString())
        (out / f"{name}.state").write_bytes(saved_state(server, saved.job))
        (out / f"{name}.frames").write_bytes(frames.SerializeToString())


def freeze_files(out, folder):
    with Slinkyd(folder) as server:
        client = slinky.Client(server.address)
        for name, freeze in (("models", freeze_models), ("states", freeze_states)):
            (out / name).mkdir(exist_ok=True)
            freeze(out / name, server, client)


if __name__ == "__main__":
    for part in (freeze_files, freeze_data_folder, freeze_nats):
        with tempfile.TemporaryDirectory() as scratch:
            part(Path(sys.argv[1]), Path(scratch))
