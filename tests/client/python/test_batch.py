import numpy as np
import pytest
import slinky
from numpy.testing import assert_allclose, assert_array_equal
from slinky.environment import Env, VectorEnv
from slinkyd import hanging

ENGINES = [{"engine": "der"}, {"model": "slinky"}, {"model": "universal"}]
IN_3D = [ENGINES[0], ENGINES[2]]
ROD = {
    "rod": {"line": {"to": [0.2, 0, 0], "edges": 10}},
    "section": {"circle": {"radius": 0.001}},
    "material": {"youngs_modulus": 1e9, "density": 1000},
}

pytestmark = pytest.mark.filterwarnings("ignore::slinky.SlinkyWarning")


@pytest.mark.parametrize("choice", ENGINES, ids=str)
def test_each_copy_moves_as_a_session_with_its_values_does(client, choice):
    moduli, masses = [50e9, 69e9, 90e9], [0, 0.01, 0.002]
    poses = np.outer([1, -1, 2], [0.01, 0.005, 0, 0, 0, 0.1])
    loads = np.outer([1, 2, 3], [0, 0.01, 0, 0, 0, 0])[:, None]
    with client.batch(hanging(), 3, youngs_modulus=moduli, last_end_mass=masses, **choice) as many:
        frames = many.step(0.05, first_clamp=poses, loads=loads)
    for k in range(3):
        changes = {"material.youngs_modulus": moduli[k], "last_end.mass": masses[k]}
        with client.session(client.scenario(hanging(), changes), **choice) as one:
            frame = one.step(0.05, first_clamp=poses[k], loads=[{"force": loads[k, 0, :3]}])
        assert_array_equal(frames.rings[k], frame.rings)


def test_only_what_is_picked_comes_back(client):
    whole = client.batch(hanging(), 2, engine="der").step(0.01)
    fields = ["rings", "energies", "reactions"]
    picked = client.batch(hanging(), 2, engine="der", fields=fields, rings=[-1, 0]).step(0.01)
    assert_array_equal(picked.rings, whole.rings[:, [-1, 0]])
    assert whole.energies.size == picked.nodes.size == 0 and (picked.energies[:, 0] > 0).all()
    assert np.isfinite(picked.reactions[:, 0]).all() and np.isnan(picked.reactions[:, 1]).all()
    fallen = client.batch(ROD, 2, fields=["node_velocities"], nodes=[3]).step(0.1)
    assert_allclose(fallen.node_velocities, [[[0, -0.98, 0]]] * 2, atol=1e-3)


def test_a_subset_is_reset_with_new_values_that_stay(client):
    with client.batch(hanging(), 4, model="slinky") as many:
        start, plain = many.frames, many.step(0.05)
        frames = many.reset([3, 1], damping=[20, 0])
        assert_array_equal(frames.time, [0.05, 0, 0.05, 0])
        assert_array_equal(frames.rings[[0, 1]], [plain.rings[0], start.rings[1]])
        many.reset(np.array([False, True, True, True]))
        frames = many.step(0.05)
        assert_array_equal(frames.rings[1:3], plain.rings[1:3])
        assert frames.rings[3, -1, 0] < plain.rings[3, -1, 0] - 1e-4


def test_a_refused_command_changes_no_copy(client):
    with client.batch(hanging(), 3, model="slinky") as many:
        before = many.step(0.02)
        poses = np.full((3, 6), 0.0)
        poses[:, 1] = 0.01, 0.01, np.nan
        with pytest.raises(slinky.SlinkyError, match=r"first_clamp.translation\[1\].*copy 2"):
            many.step(0.02, first_clamp=poses)
        with pytest.raises(slinky.SlinkyError, match="material.density: -1.*copy 1"):
            many.reset(density=[9000, -1, 9000])
        with pytest.raises(slinky.SlinkyError, match="last_clamp: that end is free"):
            many.step(0.02, last_clamp=np.zeros(6))
        with pytest.raises(ValueError, match=r"first_clamp: the shape \(2, 6\)"):
            many.step(0.02, first_clamp=poses[:2])
        assert_array_equal(many.step(0).rings, before.rings)
        assert many.step(0.02).rings[0, 0, 1] == before.rings[0, 0, 1]
    with pytest.raises(slinky.SlinkyError, match="open.size: 4097"):
        client.batch(hanging(), 4097, model="slinky")


def test_one_copy_fails_alone_and_can_be_reset(client):
    with client.batch(hanging(), 3, model="slinky") as many:
        loads = np.zeros((3, 1, 6))
        loads[1, 0, 1] = 1e12
        frames = many.step(0.05, loads=loads)
        assert frames.failed.tolist() == [False, True, False] and frames.errors[1].code == "ABORTED"
        assert np.isnan(frames.rings[1]).all() and np.isfinite(frames.rings[[0, 2]]).all()
        many.reset([1])
        assert_array_equal(many.step(0.05).rings[1], frames.rings[0])


@pytest.mark.parametrize("choice", IN_3D, ids=str)
def test_copies_start_from_given_rings_and_let_go_or_grip(client, choice):
    with client.batch(hanging(), 2, fields=["rings", "reactions"], **choice) as many:
        rings = many.step(0.05).rings + np.outer([0, 1], np.eye(13)[1])[:, None]
        assert_allclose(many.reset(start_rings=rings).rings[..., :3], rings[..., :3], atol=2e-4)
        frames = many.step(0.02, release={"first": [0]}, grip={"last": [0]})
        assert np.isnan(frames.reactions[..., 0]).tolist() == [[True, False], [False, True]]
        assert_allclose(frames.rings[0, -1, :3], rings[0, -1, :3], atol=1e-3)


def test_an_environment_is_seeded_and_begins_again_after_an_episode(client):
    def episode(seed):
        env = VectorEnv(client, hanging(), 3, max_steps=2, randomize={"damping": (0, 5)})
        env.action_space.seed(1)
        first, _ = env.reset(seed=seed)
        steps = [env.step(env.action_space.sample()) for _ in range(3)]
        env.close()
        assert all(step[0] in env.observation_space for step in steps)
        assert [step[3].all() for step in steps] == [False, True, False]
        assert_array_equal(steps[2][0], first)
        assert (steps[1][1] < 0).all() and not steps[2][1].any()
        return steps[1][0]

    assert_array_equal(episode(7), episode(7))
    assert not np.array_equal(episode(7), episode(8))

    env = Env(client, hanging(), terminated=lambda frames, actions: frames.time > 0.03)
    env.reset()
    assert [env.step([0, 1, 0])[2] for _ in range(2)] == [False, True]
    with pytest.raises(ValueError, match="from -1 to 1"):
        env.step([0, 2, 0])
