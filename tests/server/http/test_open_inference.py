"""The REST half of the Open Inference Protocol gives what ComputeForces does."""
import http.client
import json

import numpy as np
import pytest
import slinky
from slinkyd import Slinkyd, hanging

POSES = np.array([[[0, 0, 0], [0.005, 0, 0]], [[0, 0, 0], [0.004, 0.001, 0.1]]])
INFER = "/v2/models/slinky/infer"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Slinkyd(tmp_path_factory.mktemp("v2"), "--http", "127.0.0.1:0") as server:
        yield server


def ask(server, path, body=None, status=200):
    got, reply = server.get(path, None if body is None else json.dumps(body))
    assert got == status, reply
    return json.loads(reply)


def tensor(**changes):
    return {
        "name": "poses",
        "shape": [2, 2, 3],
        "datatype": "FP64",
        "data": POSES.tolist(),
        **changes,
    }


def test_health_and_metadata(server):
    assert ask(server, "/v2/health/live")["live"] and ask(server, "/v2/health/ready")["ready"]
    assert ask(server, "/v2")["name"] == "slinkyd"
    assert ask(server, "/v2/models/slinky/versions/1/ready") == {"name": "slinky", "ready": True}
    assert not ask(server, "/v2/models/missing/ready", status=400)["ready"]
    model = ask(server, "/v2/models/slinky")
    assert model["versions"] == ["1"]
    assert model["inputs"] == [{"name": "poses", "datatype": "FP64", "shape": [-1, -1, 3]}]
    assert "extensions" in ask(server, "/v2/models/slinky/config", status=404)["error"]


@pytest.mark.parametrize("data", [POSES.tolist(), POSES.ravel().tolist()], ids=["nested", "flat"])
def test_infer(server, data):
    request = {"id": "7", "inputs": [tensor(data=data)], "parameters": {"youngs_modulus": 30e9}}
    reply = ask(server, "/v2/models/slinky/versions/1/infer", request)
    assert (reply["id"], reply["model_name"], reply["model_version"]) == ("7", "slinky", "1")
    outputs = {each["name"]: np.reshape(each["data"], each["shape"]) for each in reply["outputs"]}
    expected = slinky.Client(server.address).forces(POSES, youngs_modulus=30e9, stiffness=True)
    for name in ("energy", "forces", "stiffness"):
        np.testing.assert_array_equal(outputs[name], getattr(expected, name))


def test_rings(server):
    path = "/v2/models/universal/infer"
    assert ask(server, "/v2/models/universal")["inputs"][0]["shape"] == [-1, -1, 7]
    rings = np.array([[[0.004 * i, 0.001 * i**2, 0, 1, 0, 0, 0] for i in range(4)]])
    coil = hanging(4)
    request = {"inputs": [tensor(shape=rings.shape, data=rings.tolist())]}
    assert "scenario" in ask(server, path, request, status=400)["error"]

    reply = ask(server, path, {**request, "parameters": {"scenario": json.dumps(coil)}})
    outputs = {each["name"]: np.reshape(each["data"], each["shape"]) for each in reply["outputs"]}
    assert outputs["forces"].shape == (1, 4, 6) and outputs["stiffness"].shape == (1, 4, 3, 6, 6)
    expected = slinky.Client(server.address).forces(rings, scenario=coil, stiffness=True)
    assert expected.forces.any()
    for name in ("energy", "forces", "stiffness"):
        np.testing.assert_array_equal(outputs[name], getattr(expected, name))

    bars = {"inputs": [tensor()], "parameters": {"scenario": json.dumps(coil)}}
    assert "[chains, rings, 7]" in ask(server, path, bars, status=400)["error"]


def test_binary_tensors(server):
    poses = tensor(data=None, parameters={"binary_data_size": POSES.nbytes})
    outputs = [{"name": "energy"}, {"name": "forces", "parameters": {"binary_data": True}}]
    head = json.dumps({"inputs": [poses], "outputs": outputs}).encode()
    connection = http.client.HTTPConnection(server.http, timeout=120)
    connection.request(
        "POST", INFER, head + POSES.tobytes(), {"Inference-Header-Content-Length": len(head)}
    )
    reply = connection.getresponse()
    energy, _ = json.loads(reply.read(int(reply.headers["Inference-Header-Content-Length"])))[
        "outputs"
    ]
    expected = slinky.Client(server.address).forces(POSES)
    assert energy["data"] == expected.energy.tolist() and reply.read() == expected.forces.tobytes()


@pytest.mark.parametrize(
    "body, words",
    [
        ([], "inputs: "),
        ({"inputs": [tensor(shape=[2, 2.5, 3])]}, "inputs[0].shape"),
        ({"inputs": [tensor(shape=[1, 4, 3])]}, "lengths of the shape"),
        ({"inputs": [tensor(data=[0, "1"])]}, "inputs[0].data"),
        ({"inputs": [tensor(data=[0, 1])]}, "give 12"),
        ({"inputs": [tensor(datatype="INT32")]}, "FP64 or FP32"),
        ({"inputs": [tensor(parameters={"binary_data_size": 96})]}, "binary_data_size"),
        ({"inputs": [tensor()], "parameters": {"youngs_modulus": [1]}}, "no number"),
    ],
)
def test_refusals_name_the_field(server, body, words):
    assert words in ask(server, INFER, body, status=400)["error"]
