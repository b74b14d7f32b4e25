"""Weights to and from Debian's PyTorch, with equal forces on both sides."""
import grpc
import numpy as np
import pytest
import torch
from slinky.v1 import inference_service_pb2 as messages
from torch import nn

torch.set_num_threads(1)


class Growing(nn.Module):
    """Softplus layers that each append to their input."""

    def __init__(self, width, depth):
        super().__init__()
        self.net = nn.ModuleList(
            nn.Sequential(nn.Linear(width * (k + 1), width), nn.Softplus(10)) for k in range(depth)
        )

    def forward(self, features):
        for layer in self.net:
            features = torch.cat([features, layer(features)], -1)
        return features


class PaperNet(nn.Module):
    """The paper's network, with the keys of its authors' checkpoints."""

    def __init__(self, width=32, depth=5):
        super().__init__()
        last = nn.Linear(width * (depth + 1), 1)
        self.net = nn.ModuleList([nn.Linear(6, width), Growing(width, depth), nn.Identity(), last])
        torch.manual_seed(width)
        for parameter in self.parameters():
            nn.init.normal_(parameter, 0, 0.03)

    def forces(self, poses):
        def bond(a, b):
            offset = torch.complex(b[..., 0] - a[..., 0], b[..., 1] - a[..., 1])
            local = 1e3 * offset * torch.exp(-0.5j * (a[..., 2] + b[..., 2]))
            return local.real, local.imag, 10 * (b[..., 2] - a[..., 2])

        padded = torch.cat([poses[:, :1], poses, poses[:, -1:]], 1)
        middle = poses.clone().requires_grad_()
        a, b, c, d, e, f = *bond(padded[:, :-2], middle), *bond(middle, padded[:, 2:])
        copies = [(a, b, c, d, e, f), (d, -e, f, a, -b, c)]
        copies += [(-z[0], z[1], -z[2], -z[3], z[4], -z[5]) for z in copies]
        inputs = torch.stack([torch.stack(z, -1) for z in copies]).float()
        energy = self.net[3](self.net[1](self.net[0](inputs)) ** 2).sum()
        return -torch.autograd.grad(energy, middle)[0]


def chains():
    steps = np.random.default_rng(1).normal([0.008, 0, 0], [0.003, 0.002, 0.08], (2, 9, 3))
    return torch.tensor(steps.cumsum(1))


def served(cli, model):
    with grpc.insecure_channel(cli.server.address) as channel:
        request = messages.ComputeForcesRequest(
            model=model, bars=9, poses=chains().flatten().tolist()
        )
        call = channel.unary_unary("/slinky.v1.InferenceService/ComputeForces")
        return messages.ComputeForcesResponse.FromString(call(request.SerializeToString()))


def assert_equal_forces(got, response):
    wanted = np.reshape(response.forces, (2, 9, 3))
    largest = np.abs(wanted).max((0, 1))
    assert largest.all()
    assert (np.abs(got.detach().numpy() - wanted) < 1e-4 * largest).all()


def save(cli, contents, **options):
    path = cli.folder / "weights.pt"
    torch.save(contents, path, **options)
    return path


@pytest.mark.parametrize(
    "shape, wrap, options",
    [
        ((32, 5), lambda weights: weights, {}),
        ((7, 2), lambda weights: weights, {"_use_new_zipfile_serialization": False}),
        ((7, 2), lambda weights: {"epoch": 3, "model": weights}, {"pickle_protocol": 4}),
        ((7, 2), lambda weights: {f"ODEFunc.{k}": v.double() for k, v in weights.items()}, {}),
        ((7, 2), lambda weights: {k: v.t().contiguous().t() for k, v in weights.items()}, {}),
    ],
)
def test_an_imported_state_dict_gives_pytorchs_forces(cli, shape, wrap, options):
    network = PaperNet(*shape)
    path = save(cli, wrap(network.state_dict()), **options)
    model = cli.ok("model", "import", path, "--name", "theirs").strip()
    assert_equal_forces(network.forces(chains()), served(cli, model))


@pytest.mark.parametrize("model", ["slinky", "paper"])
def test_an_exported_model_gives_the_servers_forces(cli, model):
    path = cli.folder / "script.pt"
    cli.ok("model", "export", model, "-o", path)
    script = torch.jit.load(str(path)).eval()
    response = served(cli, model)
    with torch.no_grad():
        assert_equal_forces(script(chains()), response)
        assert script.energy(chains()).tolist() == pytest.approx(list(response.energies), rel=1e-4)
        assert script(chains()[0].float()).shape == (9, 3)
    poses = chains().requires_grad_()
    assert torch.autograd.grad(script(poses)[0, 4, 0], poses)[0][0, 4, 0] < 0


def test_import_runs_no_code_and_names_what_is_wrong(cli):
    marker = cli.folder / "marker"

    class Caller:
        def __reduce__(self):
            return open, (str(marker), "w")

    def refusal(path):
        return cli.refusal("model", "import", path, "--name", "refused")

    weights = PaperNet(4, 2).state_dict()
    assert "state_dict" in refusal(save(cli, Caller()))
    assert not marker.exists()
    assert "state_dict" in refusal(save(cli, nn.Linear(2, 2)))
    assert "net.3.bias" in refusal(save(cli, {**weights, "net.3.bias": torch.zeros(2)}))
    assert "not finite" in refusal(save(cli, {**weights, "net.3.bias": torch.tensor([np.nan])}))
    assert "net.4.bias" in refusal(save(cli, {**weights, "net.4.bias": torch.zeros(1)}))
    path = save(cli, weights)
    whole = path.read_bytes()
    path.write_bytes(whole[:-100])
    assert "cut short" in refusal(path)
    path.write_bytes(whole.replace(weights["net.0.bias"].numpy().tobytes(), bytes(16)))
    assert "checksum" in refusal(path)
    assert "refused" not in cli.ok("models")
