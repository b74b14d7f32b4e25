"""A run of the ring model along given paths, and its gradients."""
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, pack, packed, repack, unpack
from .errors import SlinkyWarning
from .exchange import Exchange
from .v1 import rollout_pb2 as api
from .v1.job_pb2 import Simulation

_Request = packed(api.RolloutRequest)
_Response = packed(api.RolloutResponse)


@dataclass(frozen=True, eq=False, repr=False)
class Gradient:
    """Each derivative has the shape of what it is taken by. That of a path not given is empty."""

    first_clamp: Array
    last_clamp: Array
    loads: Array
    start: Array
    """(turns, 13): by the state at time 0."""
    youngs_modulus: float
    density: float
    damping: float
    pretension: float


def forward_request(
    simulation: Simulation, step: float, steps: int | None, paths: dict[str, ArrayLike | None]
) -> Any:
    """`paths` has first_clamp, last_clamp and loads, which give the number of steps if need be."""
    arrays = {
        name: np.asarray(path, np.float64) for name, path in paths.items() if path is not None
    }
    if steps is None:
        lengths = [len(a) for name, a in arrays.items() if a.ndim == (3 if name == "loads" else 2)]
        if not lengths:
            raise ValueError("steps: is missing; give it, or a path with a row for each step")
        steps = lengths[0]
    forward = api.RolloutForward(simulation=simulation, step=step, steps=steps)
    request = repack(api.RolloutRequest(forward=forward))
    for name, array in arrays.items():
        row = (len(simulation.scenario.loads), 6) if name == "loads" else (6,)
        setattr(request.forward, name, pack(name, array, steps, *row))
    return request


class Rollout:
    """Made by `Client.rollout`. Not thread-safe.

    The server keeps what `backward` needs until the rollout is closed or collected, or the same
    thread makes another. `backward` works even then, at the cost of one more forward run.
    """

    start: Array
    """(turns, 13): the state at time 0."""
    rings: Array
    """(steps, turns, 13): the state after each step."""
    warnings: list[str]

    def __init__(self, connect: Callable[[], Exchange], request: Any) -> None:
        self._connect, self._request = connect, request
        reply = self._forward()
        # A later run must be this one again, even if the model has a new version by then.
        request.forward.simulation.model = reply.model
        self.start = unpack(reply.start, -1, 13)
        self.rings = unpack(reply.rings, -1, *self.start.shape)
        self.warnings = list(reply.warnings)
        for warning in self.warnings:
            warnings.warn(warning, SlinkyWarning, stacklevel=3)

    def backward(self, weights: ArrayLike) -> Gradient:
        """The gradient of sum(weights * rings). For a function of `rings`, give its derivative."""
        array = np.asarray(weights, np.float64)
        if array.shape != self.rings.shape:
            raise ValueError(f"weights: the shape {array.shape} is not {self.rings.shape}")
        if not self._exchange.is_open:
            self._forward()
        request = _Request(backward={"weights": pack("weights", array, *array.shape)})
        gradient = self._exchange.ask(request, _Response.FromString).gradient
        return Gradient(
            first_clamp=unpack(gradient.first_clamp, -1, 6),
            last_clamp=unpack(gradient.last_clamp, -1, 6),
            loads=unpack(gradient.loads, len(array), -1, 6),
            start=unpack(gradient.start, -1, 13),
            youngs_modulus=gradient.youngs_modulus,
            density=gradient.density,
            damping=gradient.damping,
            pretension=gradient.pretension,
        )

    def close(self) -> None:
        self._exchange.close()

    def __enter__(self) -> "Rollout":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _forward(self) -> Any:
        self._exchange = self._connect()
        return self._exchange.ask(self._request, _Response.FromString)
