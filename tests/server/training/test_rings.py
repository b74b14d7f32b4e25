"""Ring models through the real server: forces, TorchScript, and learning from a recording."""
import json

import grpc
import numpy as np
import pytest
import torch
from google.protobuf import json_format
from slinky.v1 import inference_service_pb2 as messages
from slinkyd import hanging

RADIUS, PITCH, WIRE, MODULUS = 0.03, 0.008, 0.0006, 2e11
COIL = {
    "slinky": {"cycles": 9, "radius": RADIUS, "pitch": PITCH, "left_handed": True},
    "section": {"circle": {"radius": WIRE}},
    "material": {"youngs_modulus": MODULUS, "poisson_ratio": 0.3, "density": 8000},
    "first_end": {"clamp": {}},
}


def chains():
    random = np.random.default_rng(1)
    centres = random.normal([0.015, 0, 0], 0.003, (2, 9, 3)).cumsum(1)
    turns = random.normal([1, 0, 0, 0], 0.05, (2, 9, 4))
    return np.concatenate([centres, turns / np.linalg.norm(turns, axis=-1, keepdims=True)], -1)


def served(cli, poses, **fields):
    request = {"bars": 9, "poses": poses.flatten().tolist(), "stiffness": True, **fields}
    message = json_format.ParseDict(request, messages.ComputeForcesRequest())
    with grpc.insecure_channel(cli.server.address) as channel:
        call = channel.unary_unary("/slinky.v1.InferenceService/ComputeForces")
        return messages.ComputeForcesResponse.FromString(call(message.SerializeToString()))


def test_the_exported_model_gives_the_servers_forces_and_stiffness(cli):
    path = cli.folder / "rings.pt"
    cli.ok("model", "export", "universal", "-o", path)
    script = torch.jit.load(str(path))
    bending = MODULUS * np.pi * WIRE**4 / 4
    coil = torch.tensor([RADIUS, PITCH, bending, bending, bending / 1.3], dtype=torch.float64)
    held = {"first_clamped": True, "left_handed": True}
    response = served(cli, chains(), scenario=COIL)
    wanted = np.reshape(response.forces, (2, 9, 6))
    poses = torch.tensor(chains())
    with torch.no_grad():
        forces = script(poses, coil, **held).numpy()
        assert not torch.is_grad_enabled()
        assert (np.abs(forces - wanted) < 1e-4 * np.abs(wanted).max((0, 1))).all()
        energies = script.energy(poses, coil, **held).tolist()
        assert energies == pytest.approx(list(response.energies), rel=1e-4)
    poses.requires_grad_()
    slope = torch.autograd.grad(script(poses, coil, **held)[0, 4, 0], poses)[0][0, 3:6, :3]
    blocks = np.reshape(response.stiffness, (2, 9, 3, 6, 6))[0, 4, :, 0, :3]
    assert -slope.numpy() == pytest.approx(blocks, abs=1e-4 * np.abs(blocks).max())


@pytest.mark.parametrize(
    "scale, fields, named",
    [
        (1, {"model": "universal"}, "scenario: universal@1"),
        (1, {"model": "slinky", "scenario": COIL}, "planar"),
        (2, {"scenario": COIL}, "poses[3]"),
        (1, {"scenario": {**COIL, "slinky": {**COIL["slinky"], "pitch": 0.05}}}, "slinky.pitch"),
    ],
)
def test_ring_forces_are_refused_by_name(cli, scale, fields, named):
    with pytest.raises(grpc.RpcError) as refusal:
        served(cli, scale * chains(), **fields)
    assert named in refusal.value.details()


def test_fine_tuning_recovers_a_coil_that_is_softer_than_its_scenario_says(cli):
    def scenario(name, cycles, gravity, modulus):
        coil = hanging(cycles, gravity=gravity, duration=0.6, frame_interval=0.002)
        coil["material"]["youngs_modulus"] = modulus
        path = cli.folder / f"{name}.json"
        path.write_text(json.dumps(coil))
        return path

    def centres(path, *flags):
        cli.ok("run", path, *flags, "--rings", "-o", cli.folder / "rings.csv")
        return np.loadtxt(cli.folder / "rings.csv", delimiter=",", skiprows=1)[:, 2:5]

    centres(scenario("real", 16, [25, 4, -3], 55e9), "--engine", "der")
    told = scenario("told", 16, [25, 4, -3], 69e9)
    tuning = ("--data", cli.folder / "rings.csv", "--base", "universal", "--name", "measured")
    model = json.loads(cli.ok("train", told, *tuning, "--json"))["model"]
    assert model["architecture"] == "ring"
    assert model["wires"]["min_aspect"] == model["wires"]["max_aspect"]

    truth = centres(scenario("real", 24, [9.8, -1, 1], 55e9), "--engine", "der")
    told = scenario("told", 24, [9.8, -1, 1], 69e9)
    before, after = (np.std(centres(told, "--model", m) - truth) for m in ("universal", "measured"))
    assert after < 0.2 * before


def test_a_ring_model_learns_from_a_job_that_kept_rings(cli):
    def job(engine, gravity):
        path = cli.folder / "demonstration.json"
        path.write_text(json.dumps(hanging(8, gravity=gravity, duration=0.1, frame_interval=0.002)))
        return json.loads(cli.ok("run", path, "--engine", engine, "--json"))["job"]

    tuning = ("--base", "universal", "--name", "from-job", "--epochs", 2, "--json")
    model = json.loads(cli.ok("train", "--job", job("der", [25, 4, -3]), *tuning))["model"]
    assert model["architecture"] == "ring"
    assert 0 < model["validation_error"] < 0.05
    assert cli.model_file("from-job") != cli.model_file("universal")
    assert "kept only bars" in cli.refusal("train", "--job", job("esnn", [9.8, 0, 0]), *tuning)
