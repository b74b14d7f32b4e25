"""Rollouts as a step in a PyTorch graph. Nothing else in the package needs PyTorch.

    rings = slinky.autograd.rollout(client, "hang40.yaml", step=0.02, first_clamp=path)
    (rings[-1, -1, :3] - target).square().sum().backward()
"""
from collections.abc import Callable
from typing import Any

import torch

from .client import Client, ScenarioLike
from .rollout import Rollout
from .state import State
from .v1.scenario_pb2 import Scenario

# The part of the scenario that has each scalar.
_OWNERS: dict[str, Callable[[Scenario], object]] = {
    "youngs_modulus": lambda scenario: scenario.material,
    "density": lambda scenario: scenario.material,
    "damping": lambda scenario: scenario,
    "pretension": lambda scenario: scenario.slinky,
}
_INPUTS = ["first_clamp", "last_clamp", "loads", "start", *_OWNERS]


class RolloutFunction(torch.autograd.Function):
    """Takes a function that makes the rollout, the names of its inputs, and their tensors."""

    @staticmethod
    def forward(ctx: Any, *arguments: Any, **_: Any) -> torch.Tensor:
        run, ctx.names, *tensors = arguments
        ctx.save_for_backward(*tensors)
        ctx.rollout = run(
            **{n: t.detach().cpu().double().numpy() for n, t in zip(ctx.names, tensors)}
        )
        rings = torch.from_numpy(ctx.rollout.rings)
        return rings.to(tensors[0].device) if tensors else rings

    @staticmethod
    @torch.autograd.function.once_differentiable  # type: ignore[misc]
    def backward(ctx: Any, *weights: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        gradient = ctx.rollout.backward(weights[0].cpu().numpy())
        parts = [
            # A row that stood for all steps gets the sum of theirs.
            torch.as_tensor(getattr(gradient, name), dtype=torch.float64).sum_to_size(t.shape).to(t)
            for name, t in zip(ctx.names, ctx.saved_tensors)
        ]
        return (None, None, *parts)


def rollout(
    client: Client,
    scenario: ScenarioLike,
    *,
    step: float,
    steps: int | None = None,
    model: str | None = None,
    **inputs: torch.Tensor,
) -> torch.Tensor:
    """The rings after each step, of shape (steps, turns, 13) and in double precision.

    `inputs` are any of first_clamp, last_clamp and loads as in `Client.rollout`, the rings `start`,
    and the scalars youngs_modulus, density, damping and pretension, which replace the scenario's.
    """
    if unknown := inputs.keys() - set(_INPUTS):
        raise TypeError(f"there is no gradient by {unknown.pop()}; choose from {_INPUTS}")

    def run(start: Any = None, **arrays: Any) -> Rollout:
        own = Scenario()
        own.CopyFrom(client.scenario(scenario))
        for name in _OWNERS.keys() & arrays.keys():
            setattr(_OWNERS[name](own), name, float(arrays.pop(name)))
        state = None if start is None else State(rings=start)
        return client.rollout(own, step=step, steps=steps, model=model, start=state, **arrays)

    rings: torch.Tensor = RolloutFunction.apply(run, list(inputs), *inputs.values())
    return rings
