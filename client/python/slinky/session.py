"""One simulation, stepped interactively."""
import queue
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import grpc
import numpy as np
from numpy.typing import ArrayLike

from .connection import Connection
from .errors import SlinkyError, SlinkyWarning, from_rpc
from .messages import fill
from .results import Frame
from .v1 import inference_service_pb2 as api
from .v1.job_pb2 import Simulation


@dataclass(frozen=True)
class ClampPose:
    """Relative to the start: a translation in m, and a rotation vector in rad."""

    translation: ArrayLike = (0, 0, 0)
    rotation: ArrayLike = (0, 0, 0)


ClampOrder = ClampPose | Literal["release"] | None


def _command(order: ClampOrder) -> api.ClampCommand | None:
    if isinstance(order, ClampPose):
        return api.ClampCommand(
            translation=np.ravel(order.translation).tolist(),
            rotation=np.ravel(order.rotation).tolist(),
        )
    if order not in (None, "release"):
        raise ValueError(f'a clamp takes a ClampPose, "release" or None, not {order!r}')
    return api.ClampCommand(release=True) if order else None


class Session:
    """Made by `Client.session`. Any error from the server ends it. Not thread-safe.

    `frame` is the latest state, and `warnings` are the reasons to distrust it.
    """

    frame: Frame
    warnings: list[str]

    def __init__(self, connection: Connection, simulation: Simulation) -> None:
        self._requests: queue.SimpleQueue[api.SessionRequest | None] = queue.SimpleQueue()
        self._replies = connection.call_once("Session", iter(self._requests.get, None))
        self._closed = False
        self.warnings = []
        self._exchange(api.SessionRequest(open=simulation))

    def step(
        self,
        duration: float,
        *,
        first_clamp: ClampOrder = None,
        last_clamp: ClampOrder = None,
        loads: Sequence[Mapping[str, Any]] | None = None,
    ) -> Frame:
        """Advances by `duration` s, at whose end a clamp reaches its pose.

        `loads`, such as [{"at": 1, "force": [0, 0.1, 0]}], replace all point loads. What is left
        out stays as it was.
        """
        step = api.Step(
            duration=duration,
            first_clamp=_command(first_clamp),
            last_clamp=_command(last_clamp),
            loads=None if loads is None else fill(api.LoadList(), {"loads": loads}),
        )
        self._exchange(api.SessionRequest(step=step))
        return self.frame

    def snapshot(self) -> int:
        """Remembers the present state, and gives the number to reset to."""
        return self._exchange(api.SessionRequest(snapshot=api.Snapshot())).snapshot

    def reset(self, snapshot: int = 0) -> Frame:
        """Returns to a snapshot; 0 is the start."""
        self._exchange(api.SessionRequest(reset=api.Reset(snapshot=snapshot)))
        return self.frame

    def close(self) -> None:
        self._closed = True
        self._requests.put(None)
        self._replies.cancel()

    def __enter__(self) -> "Session":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _exchange(self, request: api.SessionRequest) -> api.SessionResponse:
        if self._closed:
            raise SlinkyError("the session has ended; open a new one", "FAILED_PRECONDITION")
        self._requests.put(request)
        try:
            reply: api.SessionResponse = next(self._replies)
        except BaseException as error:
            # After an interruption too, since the next reply would answer the wrong request.
            self.close()
            if isinstance(error, grpc.RpcError):
                raise from_rpc(error) from None
            raise
        if reply.warnings and not self.warnings:
            warnings.warn(" ".join(reply.warnings), SlinkyWarning, stacklevel=3)
        self.frame, self.warnings = Frame.from_message(reply.frame), list(reply.warnings)
        return reply
