import os
import re
import subprocess
import sys

import numpy as np
import pytest
import slinky
from numpy.testing import assert_allclose, assert_array_equal
from slinkyd import ROOT, hanging

PATH = np.linspace(0.2, 1, 5)[:, None] * [0.002, 0.004, 0.003, 0.02, 0, 0.05]

pytestmark = pytest.mark.filterwarnings("ignore::slinky.SlinkyWarning")


def test_a_rollout_is_what_a_session_does(client):
    rollout = client.rollout(hanging(), step=0.02, first_clamp=PATH)
    with client.session(hanging(), model="universal") as session:
        assert_array_equal(rollout.start, session.frame.rings)
        stepped = [session.step(0.02, first_clamp=pose).rings for pose in PATH]
    assert_allclose(rollout.rings[..., :3], np.array(stepped)[..., :3], atol=1e-5)


def test_many_rollouts_can_be_kept_and_any_asked_for_its_gradient(client):
    first = client.rollout(hanging(), step=0.02, first_clamp=PATH)
    weights = np.ones_like(first.rings)
    wanted = first.backward(weights).first_clamp
    # More than the server has sessions.
    kept = [client.rollout(hanging(), step=0.02, steps=1) for _ in range(70)]
    assert_array_equal(first.backward(weights).first_clamp, wanted)
    assert kept[0].backward(weights[:1]).first_clamp.size == 0


def test_what_has_no_gradient_is_refused_by_name(client):
    with pytest.raises(slinky.SlinkyError, match="^obstacles"):
        client.rollout(hanging(obstacles=[{"plane": {"point": [0, -1, 0]}}]), step=0.02, steps=1)
    with pytest.raises(slinky.SlinkyError, match="^model"):
        client.rollout(hanging(), step=0.02, steps=1, model="slinky")
    with pytest.raises(ValueError, match="steps: is missing"):
        client.rollout(hanging(), step=0.02)


def test_pytorch_gets_gradients_that_match_finite_differences(client):
    import torch
    from slinky import autograd

    scenario = hanging(loads=[{"at": 1}], esnn={"time_step": 2e-4})
    start = torch.from_numpy(client.rollout(scenario, step=0.02, steps=1).rings[0])
    inputs = {
        "first_clamp": torch.from_numpy(PATH),
        "loads": torch.tensor([[0.01, 0.02, 0.01, 1e-4, 0, 1e-4]], dtype=torch.float64),
        "start": start,
        "youngs_modulus": torch.tensor(69e9, dtype=torch.float64),
        "density": torch.tensor(9000.0, dtype=torch.float64),
        "damping": torch.tensor(2.0, dtype=torch.float64),
    }

    def loss(**changes):
        rings = autograd.rollout(client, scenario, step=0.02, **{**inputs, **changes})
        return rings[-1, -1, :3].sum()

    for name, value in inputs.items():
        way = value * (torch.arange(13) < 3) if name == "start" else value
        scale = torch.zeros((), dtype=torch.float64, requires_grad=True)
        loss(**{name: value + scale * way}).backward()
        finite = (loss(**{name: value + 0.01 * way}) - loss(**{name: value - 0.01 * way})) / 0.02
        assert scale.grad.item() == pytest.approx(finite.item(), rel=0.02), name


def run_example(server, name):
    command = [sys.executable, "-B", ROOT / "client/python/examples" / name]
    environment = {**os.environ, "SLINKY_SERVER": server.address}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_swing_that_gradients_find_arrives_on_der(server):
    assert float(re.search(r"misses by (\S+) mm", run_example(server, "swing.py"))[1]) < 5


def test_the_controller_that_sampling_finds_calms_the_slinky(server):
    assert float(re.search(r"leave (\S+)%", run_example(server, "calm.py"))[1]) < 10
