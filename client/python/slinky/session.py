"""One simulation, stepped interactively."""
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .arrays import packed, repack
from .errors import SlinkyWarning, from_code
from .exchange import Exchange
from .messages import fill
from .results import Frame
from .state import State, start_message
from .v1 import inference_service_pb2 as api
from .v1.job_pb2 import Simulation

_Request = packed(api.SessionRequest)
_Response = packed(api.SessionResponse)


@dataclass(frozen=True)
class ClampPose:
    """Relative to the start: a translation in m, and a rotation vector in rad."""

    translation: ArrayLike = (0, 0, 0)
    rotation: ArrayLike = (0, 0, 0)


PoseLike = ClampPose | ArrayLike
"""A ClampPose, or its six numbers."""
ClampOrder = PoseLike | Literal["release", "grip"] | None


def _set_pose(command: Any, pose: PoseLike) -> None:
    if not isinstance(pose, ClampPose):
        numbers = np.asarray(pose, "<f8")
        if numbers.shape != (6,):
            raise ValueError(f"a pose is a ClampPose or six numbers, not the shape {numbers.shape}")
        pose = ClampPose(numbers[:3], numbers[3:])
    command.translation = np.asarray(pose.translation, "<f8").tobytes()
    command.rotation = np.asarray(pose.rotation, "<f8").tobytes()


def _set_order(command: Any, order: ClampOrder) -> None:
    if isinstance(order, str):
        if order not in ("release", "grip"):
            raise ValueError(f'a clamp takes a ClampPose, "release", "grip" or None, not {order!r}')
        setattr(command, order, True)
    elif order is not None:
        _set_pose(command, order)


class Session:
    """Made by `Client.session`. Not thread-safe.

    `frame` is the latest state, and `warnings` are the reasons to distrust it. A command that is
    refused raises SlinkyError and changes nothing. After the solver has failed, `reset` goes on.
    """

    frame: Frame
    warnings: list[str]

    def __init__(self, exchange: Exchange, simulation: Simulation) -> None:
        self._exchange = exchange
        self.warnings = []
        self._ask(repack(api.SessionRequest(open=simulation)))

    def step(
        self,
        duration: float,
        *,
        first_clamp: ClampOrder = None,
        last_clamp: ClampOrder = None,
        loads: Sequence[Mapping[str, Any]] | None = None,
        obstacles: Mapping[int, PoseLike] | None = None,
    ) -> Frame:
        """Advances by `duration` s, at whose end a clamp or an obstacle reaches its pose.

        "grip" clamps a free end where it lies; poses are relative to there from then on. `loads`,
        such as [{"at": 1, "force": [0, 0.1, 0]}], replace all point loads. `obstacles` has poses by
        their index in the scenario. What is left out stays as it was.
        """
        request = _Request()
        step = request.step
        step.SetInParent()
        step.duration = duration
        _set_order(step.first_clamp, first_clamp)
        _set_order(step.last_clamp, last_clamp)
        if loads is not None:
            step.loads.CopyFrom(repack(fill(api.LoadList(), {"loads": loads})))
        for index, pose in (obstacles or {}).items():
            _set_pose(step.obstacles.add(index=index), pose)
        self._ask(request)
        return self.frame

    def snapshot(self) -> int:
        """Remembers the present state, and gives the number to reset to."""
        return int(self._ask(_Request(snapshot={})).snapshot)

    def reset(self, snapshot: int = 0, *, start: State | Frame | None = None) -> Frame:
        """Returns to a snapshot, where 0 is the first start; or to time 0 in the state `start`."""
        reset = api.Reset(snapshot=snapshot, start=None if start is None else start_message(start))
        self._ask(repack(api.SessionRequest(reset=reset)))
        return self.frame

    def close(self) -> None:
        self._exchange.close()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, request: Any) -> Any:
        request.keep_open = True
        reply = self._exchange.ask(request, _Response.FromString)
        if reply.HasField("error"):
            raise from_code(reply.error.code, reply.error.message)
        if reply.warnings and not self.warnings:
            warnings.warn(" ".join(reply.warnings), SlinkyWarning, stacklevel=3)
        self.frame, self.warnings = Frame.from_packed(reply.frame), list(reply.warnings)
        return reply
