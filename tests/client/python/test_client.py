import pickle

import numpy as np
import pytest
import slinky
from numpy.testing import assert_allclose, assert_array_equal
from slinky.v1 import job_pb2
from slinkyd import ROOT, endless, hanging

TURN_MASS = 2 * np.pi * 0.033 * 0.002 * 0.000677632 * 9000


@pytest.mark.parametrize("engine", ["der", "ESNN"])
def test_free_fall_follows_gravity(client, engine):
    run = client.run(hanging(first_end={"free": {}}), engine=engine, nodes=True)
    assert run.bars.shape == (21, 8, 6)
    assert run.nodes.shape == (21, 8 * 16 + 1, 3)
    assert_allclose(run.time, np.linspace(0, 0.2, 21), atol=1e-12)
    assert_allclose(run.bars[:, 3, 0] - run.bars[0, 3, 0], 4.9 * run.time**2, atol=2e-4)
    assert_allclose(run.energies[-1, 0], 4 * TURN_MASS * (9.8 * 0.2) ** 2, rtol=1e-2)
    assert np.isnan(run.first_reaction).all() and np.isnan(run.min_gap).all()
    assert run.job.state == job_pb2.JOB_STATE_SUCCEEDED


def test_clamp_carries_the_weight(client):
    run = client.run(hanging(start={"equilibrium": True}, duration=0))
    assert_allclose(run.first_reaction[0, :3], [-8 * TURN_MASS * 9.8, 0, 0], rtol=1e-2, atol=1e-6)


def test_dicts_files_and_messages_give_one_scenario(client, folder):
    wanted = client.scenario(hanging())
    text = (
        "der: {nodes_per_cycle: 16}\r\n"
        "slinky: {cycles: 8, radius: 33 mm}\r\n"
        "section: {rectangle: {width: 2 mm, thickness: 0.000677632}, torsion_constant: Polar}\r\n"
        "material: {youngs_modulus: 69 GPa, poisson_ratio: 0.5, density: 9000}\r\n"
        "gravity: [9.8, 0, 0]\r\nfirst_end: {clamp: {}}\r\ncontact: false\r\nduration: 0.2\r\n"
    )
    (folder / "a.yaml").write_bytes(text.encode("utf-16"))
    assert client.scenario(folder / "a.yaml") == wanted
    assert client.scenario(hanging(np.int64(8), gravity=np.array([9.8, 0, 0]))) == wanted
    changed = client.scenario(wanted, {"material.youngs_modulus": "30 GPa", "first_end": None})
    assert changed.material.youngs_modulus == 30e9 and not changed.HasField("first_end")
    assert client.examples()["train76"] == client.scenario(ROOT / "examples/train76.yaml")


def test_bad_input_names_the_field(client, folder):
    (folder / "a.yaml").write_text("duration: 1\ndampng: 2\n")
    with pytest.raises(slinky.SlinkyError, match=r"a\.yaml:2: dampng.*damping"):
        client.run(folder / "a.yaml")
    for value in (-1, float("nan")):
        with pytest.raises(slinky.SlinkyError, match="^damping: ") as refusal:
            client.run(hanging(damping=value))
        assert refusal.value.code == "INVALID_ARGUMENT"
    with pytest.raises(ValueError, match="engine: 'fem' is none of der, esnn"):
        client.run(hanging(), engine="fem")
    with pytest.raises(ValueError, match="priorty"):
        client.run(hanging(), priorty=3)


def test_jobs_are_listed_streamed_cancelled_and_deleted(client):
    done = client.run(hanging(), group="mine")
    tail = list(client.stream(done.job.id, start=18))
    assert [frame.index for frame in tail] == [18, 19, 20]
    assert_array_equal(tail[0].bars, done.bars[18])

    job = client.submit(endless(), group="mine")
    frames = client.stream(job)
    next(frames)
    assert client.wait(job, timeout=0.01).state == job_pb2.JOB_STATE_RUNNING
    assert [each.id for each in client.jobs(group="mine", states=["running"])] == [job.id]
    client.cancel(job)
    with pytest.raises(slinky.JobFailed) as failure:
        list(frames)
    assert pickle.loads(pickle.dumps(failure.value)).code == "CANCELLED"
    client.delete(job)
    assert [each.id for each in client.jobs(group="mine")] == [done.job.id]


def test_interrupting_a_run_cancels_its_job(client, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(slinky.Frame, "from_packed", interrupt)
    with pytest.raises(KeyboardInterrupt):
        client.run(endless(), group="interrupted")
    (job,) = client.jobs(group="interrupted")
    assert client.wait(job, timeout=120).state == job_pb2.JOB_STATE_CANCELLED


def test_check_estimates_and_a_forgotten_unit_warns_everywhere(client):
    assert client.check(hanging(), engine="esnn").frames == 21
    slip = client.scenario(hanging(duration=0), {"material.density": 7.85})
    for call in (client.check, client.run, client.session):
        with pytest.warns(slinky.SlinkyWarning, match="^material.density: .*7.85 g/cm³"):
            call(slip)


def test_export_writes_a_whole_file_or_none(client, folder):
    run = client.run(hanging(), engine="esnn")
    client.export(run, folder / "part.npz", start=0.05, until=0.1)
    assert_array_equal(np.load(folder / "part.npz")["bars"], run.bars[5:11])
    with pytest.raises(slinky.SlinkyError, match="^format: 'doc'"):
        client.export(run, folder / "run.doc")
    assert [path.name for path in folder.iterdir()] == ["part.npz"]


def test_forces_splits_what_is_too_large_for_one_call(client):
    poses = np.zeros((2, 3000, 20, 3))
    poses[..., 0] = np.linspace(0.002, 0.008, 6000).reshape(2, 3000, 1) * np.arange(20)
    forces = client.forces(poses)
    assert forces.energy.shape == (2, 3000)
    assert_allclose(forces.forces[1, -1], client.forces(poses[1, -1]).forces, atol=1e-6)


def test_leaving_the_training_range_warns(client):
    with pytest.warns(slinky.SlinkyWarning, match="range"):
        run = client.run(hanging(start={"span": 0.5}, last_end={"clamp": {}}), engine="esnn")
    assert run.warnings and run.range_excess.max() > 0


def test_forces_and_stiffness_match_finite_differences(client):
    poses = np.random.default_rng(1).normal(size=(5, 3)) * [5e-4, 5e-4, 1e-2]
    poses[:, 0] += 0.005 * np.arange(5)
    here = client.forces(poses, stiffness=True)
    assert (here.energy.shape, here.stiffness.shape) == ((), (5, 3, 3, 3))
    nudge = np.zeros((5, 3))
    nudge[2, 0] = 2e-5
    both = client.forces([poses - nudge, poses + nudge])
    assert both.stiffness is None and abs(here.forces[2, 0]) > 1e-3
    assert_allclose(-np.diff(both.energy) / 4e-5, here.forces[2, 0], rtol=2e-2)
    slope = -(both.forces[1, 1] - both.forces[0, 1]) / 4e-5
    assert_allclose(here.stiffness[1, 2, :, 0], slope, rtol=2e-2, atol=0.1)
    with pytest.raises(ValueError, match=r"poses: the shape \(3, 5\)"):
        client.forces(poses.T)


@pytest.mark.parametrize("engine", ["der", "esnn"])
def test_session_moves_a_clamp_and_resets(client, engine):
    with client.session(hanging(), engine=engine) as session:
        start = session.frame
        moved = session.step(0.1, first_clamp=slinky.ClampPose(np.array([0, 0.01, 0])))
        assert_allclose(moved.bars[0, 1] - start.bars[0, 1], 0.01, atol=1e-6)
        mark = session.snapshot()
        plain = session.step(0.01)
        assert session.reset(mark).time == moved.time
        pulled = session.step(0.01, loads=[{"at": 1, "force": [0.1, 0, 0]}])
        assert pulled.bars[-1, 0] > plain.bars[-1, 0] + 1e-4
        assert np.isnan(session.step(0.01, first_clamp="release").first_reaction).all()


@pytest.mark.filterwarnings("ignore::slinky.SlinkyWarning")
def test_training_on_arrays_gives_a_model_that_runs(client):
    scenario = hanging(12, duration=0.3, frame_interval=0.002, gravity=[9.8, 2, 0])
    shown = client.run(scenario)
    dataset = client.upload_dataset(
        scenario, shown.bars[..., :3], 0.002, velocities=shown.bars[..., 3:]
    )
    reports = []
    settings = {"architecture": "bond", "matching_steps": 50, "epochs": 2}
    model = client.train("mine", datasets=[dataset], on_progress=reports.append, **settings)
    assert [report.index for report in reports] == list(range(len(reports))) and reports
    assert (model.name, model.version) == ("mine", 1) and model in client.models()
    learnt = client.run(scenario, model="mine")
    reach = np.ptp(shown.bars[..., 0], axis=0).max()
    assert np.abs(learnt.bars[..., 0] - shown.bars[..., 0]).mean() < 0.2 * reach
