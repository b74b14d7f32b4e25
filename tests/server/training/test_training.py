"""Training through the real server, its child and the command line."""
import csv
import io
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

LONG = ("--matching-steps", 0, "--epochs", 400)


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def trainers(cli):
    """The process ids of the server's children."""
    threads = Path(f"/proc/{cli.server.process.pid}/task").iterdir()
    return [int(pid) for thread in threads for pid in read(thread / "children").split()]


def read(path):
    try:
        return path.read_text()
    except OSError:  # The thread or process has just ended.
        return ""


def is_gone(pid):
    return ") Z " in (read(Path(f"/proc/{pid}/stat")) or ") Z ")


def start_and_freeze(cli, name):
    """Gives a training that has stored its first checkpoint, and its stopped child."""
    job = cli.ok("train", cli.scenario, "--name", name, *LONG, "--detach").strip()
    with subprocess.Popen(cli.command("history", job), stdout=subprocess.PIPE, text=True) as watch:
        next(line for line in watch.stdout if line.startswith("rollouts,2,"))
        (child,) = trainers(cli)
        os.kill(child, signal.SIGSTOP)
        watch.kill()
    return job, child


@pytest.fixture(scope="module")
def undisturbed(cli):
    job = json.loads(cli.ok("train", cli.scenario, "--name", "whole", *LONG, "--json"))["job"]
    return cli.model_file("whole"), cli.ok("history", job)


@pytest.fixture(scope="module")
def recording(cli):
    path = cli.folder / "recorded.csv"
    job = json.loads(cli.ok("run", cli.scenario, "-o", path, "--json"))["job"]
    return job, path


def test_trains_a_model_that_can_be_used_and_says_what_it_overrode(cli):
    done = cli.call(
        *("train", cli.scenario, "--set", "contact=true", "--set", "damping=1"),
        *("--name", "first", "--matching-steps", 200, "--epochs", 5, "--threads", 2, "--json"),
    )
    assert "without contact, damping" in done.stderr
    result = json.loads(done.stdout)
    assert result["compute_seconds"] > 0
    assert result["model"]["validation_error"] < 0.03
    rows = list(csv.DictReader(io.StringIO(cli.ok("history", result["job"]))))
    assert [row["stage"] for row in rows] == 4 * ["matching"] + 5 * ["rollouts"]
    assert [int(row["window"]) for row in rows[4:]] == [10, 12, 14, 16, 18]
    assert float(rows[3]["loss"]) < float(rows[0]["loss"])
    cli.ok("run", cli.scenario, "--model", "first", "--set", "slinky.cycles=20")


def test_a_killed_server_takes_its_child_along_and_resumes_to_the_same_model(cli, undisturbed):
    job, child = start_and_freeze(cli, "crashed")
    cli.server.kill()
    wait_until(lambda: is_gone(child))
    cli.server.start()
    cli.ok("wait", job)
    assert (cli.model_file("crashed"), cli.ok("history", job)) == undisturbed


def test_a_cancelled_training_resumes_to_the_same_model(cli, undisturbed):
    job, child = start_and_freeze(cli, "paused")
    assert "has ended" in cli.refusal("train", "--resume", job)
    cli.ok("cancel", job)
    wait_until(lambda: is_gone(child))
    assert "seed" in cli.refusal("train", "--resume", job, "--seed", 3)
    cli.ok("train", "--resume", job, "--threads", 2)
    assert cli.model_file("paused") == undisturbed[0]


def test_a_crashed_child_fails_its_job_alone(cli):
    job, child = start_and_freeze(cli, "lost")
    os.kill(child, signal.SIGKILL)
    assert "signal 9" in cli.refusal("wait", job)
    assert "lost" not in cli.ok("models")


def test_divergence_leaves_the_model_alone(cli):
    before = cli.model_file("slinky")
    error = cli.refusal("train", cli.scenario, "--name", "slinky", "--learning-rate", 10)
    assert "diverged" in error and "learning_rate" in error
    assert cli.model_file("slinky") == before


def test_a_job_its_csv_and_the_authors_files_give_one_model(cli, recording):
    job, path = recording
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    folder = cli.folder / "SlinkyGroundTruth"
    folder.mkdir()
    np.savetxt(folder / "helixCoordinate_2D.txt", table[:, 2:5].reshape(-1, 72), delimiter=",")
    np.savetxt(folder / "helixVelocity_2D.txt", table[:, 5:].reshape(-1, 72), delimiter=",")
    authors = ("--data", folder, "--interval", 0.002, "--projection", "ring")
    errors = [
        cli.train("--name", "own", *source)["model"]["validation_error"]
        for source in (("--job", job), (cli.scenario, "--data", path), (cli.scenario, *authors))
    ]
    assert errors[0] < 0.05
    assert errors == pytest.approx(3 * errors[:1], rel=1e-2)


def test_fine_tunes_on_several_sources_and_on_positions_alone(cli, recording):
    path = cli.folder / "positions.csv"
    lines = recording[1].read_text().splitlines()
    path.write_text("\n".join(",".join(line.split(",")[:5]) for line in lines))
    dataset = cli.ok("dataset", "upload", cli.scenario, path).strip()
    listed = [json.loads(line) for line in cli.ok("datasets", "--json").splitlines()][-1]
    assert (listed["id"], int(listed["frames"])) == (dataset, 101)
    assert not listed.get("has_velocities")

    sources = (cli.scenario, "--dataset", dataset)
    model = cli.train(*sources, "--base", "slinky", "--name", "tuned")["model"]
    assert "fine-tuned" in model["recipe"] and "2 demonstrations" in model["recipe"]
    assert model["validation_error"] < 0.03
    assert "projection" in cli.refusal("train", *sources, "--name", "x", "--projection", "vertex")
    cli.ok("dataset", "delete", dataset)
    assert "datasets[0]" in cli.refusal("train", *sources, "--name", "x")


def test_the_papers_recipe_network_and_projection_are_recorded(cli):
    model = cli.train(
        *(cli.scenario, "--name", "node", "--recipe", "paper", "--projection", "vertex"),
        *("--width", 12, "--depth", 2),
    )["model"]
    assert (model["architecture"], model["projection"]) == ("paper", "PROJECTION_VERTEX")
    assert model["recipe"].startswith("paper recipe: width 12, depth 2")


def test_auto_serves_another_geometry(cli):
    other = (cli.scenario, "--set", "slinky.radius=0.025", "--set", "duration=0.1")
    assert "--auto" in cli.refusal("run", *other, "--model", "slinky")
    cli.train(*other, "--auto", "--name", "narrow")
    assert "beyond" not in cli.call("run", *other, "--model", "narrow").stderr


@pytest.mark.parametrize("preset", ["steel", "plastic"])
def test_auto_learns_a_preset_that_hangs_far_stretched(cli, preset):
    path = cli.folder / f"{preset}.yaml"
    cli.ok("init", path, "--preset", preset)
    done = cli.call("train", path, "--auto", "--name", preset, "--epochs", 20)
    assert done.returncode == 0, done.stderr
    short = ("--set", "duration=0.6", "--json")
    assert json.loads(cli.ok("compare", path, "--model", preset, *short))["error"] < 0.01


@pytest.mark.parametrize(
    "words, named",
    [
        (("--epochs", -1), "epochs"),
        (("--width", 100000), "width"),
        (("--learning-rate", 0), "learning_rate"),
        (("--threads", 0), "threads"),
        (("--base", "nowhere"), "base_model"),
        (("--base", "slinky", "--architecture", "paper"), "architecture"),
        (("--base", "slinky", "--set", "slinky.radius=0.04"), "slinky.radius"),
        (("--job", "nothing"), "jobs[0]"),
        (("--set", "duration=0"), "duration"),
        (("--set", "duration=1e5", "--set", "frame_interval=1"), "duration"),
        (("--set", "slinky.cycles=3"), "slinky.cycles"),
        (("--set", "gravity=[0,0,1]"), "gravity"),
        (("--interval", 1), "--data"),
    ],
)
def test_refuses_before_it_queues(cli, words, named):
    jobs = len(cli.ok("jobs").splitlines())
    assert named in cli.refusal("train", cli.scenario, "--name", "bad", *words)
    assert len(cli.ok("jobs").splitlines()) == jobs
