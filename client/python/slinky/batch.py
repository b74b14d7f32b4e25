"""Many copies of one scenario, stepped together."""
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import Array, pack, packed, repack, unpack
from .errors import SlinkyError, SlinkyWarning, from_code
from .exchange import Exchange
from .messages import fill
from .v1 import batch_pb2 as api
from .v1.job_pb2 import Simulation

_Request = packed(api.BatchRequest)
_Response = packed(api.BatchResponse)

# Just under the most that glibc's threshold adapts to, which is 32 MiB.
_LARGEST_REUSED_BYTES = 31 << 20

_PARAMETERS = [
    "youngs_modulus",
    "density",
    "damping",
    "friction",
    "obstacle_friction",
    "first_end_mass",
    "last_end_mass",
]
# The keyword of each part of a state, with its field and the length of its rows.
_STATE = {
    "start_rings": ("rings", 13),
    "start_nodes": ("nodes", 3),
    "start_node_velocities": ("node_velocities", 3),
}


@dataclass(frozen=True, eq=False, repr=False)
class Frames:
    """The state of all copies, which are each array's first axis.

    A field that was not asked for is empty, and the rows of a copy that has failed are NaN.
    """

    time: Array
    """Since each copy's last reset."""
    rings: Array
    """(copies, rings, 13)."""
    nodes: Array
    """(copies, nodes, 3)."""
    node_velocities: Array
    energies: Array
    """(copies, 4): kinetic, elastic, gravitational, contact."""
    reactions: Array
    """(copies, 2, 6): force and torque at the first and last end; NaN while it is free."""
    min_gap: Array
    obstacle_forces: Array
    """(copies, obstacles, 3)."""
    errors: dict[int, SlinkyError]
    """Why each copy that has failed did, by its index."""

    @property
    def failed(self) -> NDArray[np.bool_]:
        failed: NDArray[np.bool_] = np.isnan(self.time)
        return failed

    @classmethod
    def from_packed(cls, reply: Any) -> "Frames":
        time = unpack(reply.time, -1)
        size = len(time)
        return cls(
            time=time,
            rings=unpack(reply.rings, size, -1, 13),
            nodes=unpack(reply.nodes, size, -1, 3),
            node_velocities=unpack(reply.node_velocities, size, -1, 3),
            energies=unpack(reply.energies, size, -1),
            reactions=unpack(reply.reactions, size, -1, 6),
            min_gap=unpack(reply.min_gap, -1),
            obstacle_forces=unpack(reply.obstacle_forces, size, -1, 3),
            errors={f.copy: from_code(f.error.code, f.error.message) for f in reply.failures},
        )


def _pack_rows(name: str, values: ArrayLike, count: int, width: int) -> bytes:
    """An array of shape (count, rows, width), or (rows, width) for all alike."""
    array = np.asarray(values, dtype=np.float64)
    return pack(name, array, count, array.shape[-2] if array.ndim > 1 else 1, width)


def _set_values(message: Any, values: Mapping[str, ArrayLike], count: int) -> None:
    for name, value in values.items():
        if name in _PARAMETERS:
            setattr(message, name, pack(name, value, count))
        elif name in _STATE:
            field, width = _STATE[name]
            setattr(message, field, _pack_rows(name, value, count, width))
        else:
            raise TypeError(
                f"copies cannot differ in {name}; choose from {[*_PARAMETERS, *_STATE]}"
            )


class Batch:
    """Made by `Client.batch`. Not thread-safe.

    `frames` is the latest state, and `warnings` has the reasons to distrust a copy by its index. A
    command that is refused raises SlinkyError and changes nothing. A copy whose solver fails stops
    until it is reset, and the others go on.

    Wherever an array has the copies as its first axis, that axis may be left out to give all the
    same. Copies are picked by their indices, or by a mask.
    """

    frames: Frames
    warnings: dict[int, list[str]]

    def __init__(
        self,
        exchange: Exchange,
        simulation: Simulation,
        size: int,
        selection: Mapping[str, Any],
        values: Mapping[str, ArrayLike],
    ) -> None:
        self.size = size
        self.warnings = {}
        self._exchange = exchange
        self._has_warned = False
        opening = fill(api.BatchOpen(simulation=simulation, size=size), selection)
        request = repack(api.BatchRequest(open=opening))
        _set_values(request.open.values, values, size)
        self._ask(request)
        # glibc gives a large block back to the system when it is freed, unless it has seen a larger
        # one go. Without this, the page faults of each reply would triple the client's time.
        np.empty(_LARGEST_REUSED_BYTES, np.uint8)

    def step(
        self,
        duration: float,
        *,
        first_clamp: ArrayLike | None = None,
        last_clamp: ArrayLike | None = None,
        release: Mapping[str, ArrayLike] | None = None,
        grip: Mapping[str, ArrayLike] | None = None,
        loads: ArrayLike | None = None,
        load_at: Sequence[float] = (1,),
        obstacles: ArrayLike | None = None,
    ) -> Frames:
        """Advances every copy by `duration` s. What is left out stays as it was.

        The clamps' poses are (copies, 6) and the obstacles' (copies, obstacles, 6), and are reached
        at the step's end. `release` and `grip` name an end and its copies, as in {"last": [0, 7]}.
        `loads` are (copies, loads, 6), force and torque at `load_at`, and replace all point loads.
        """
        request = _Request()
        step = request.step
        step.SetInParent()
        step.duration = duration
        step.first_clamp.poses = pack("first_clamp", first_clamp, self.size, 6)
        step.last_clamp.poses = pack("last_clamp", last_clamp, self.size, 6)
        for action, ends in (("release", release), ("grip", grip)):
            for end, copies in (ends or {}).items():
                if end not in ("first", "last"):
                    raise ValueError(f'{action}: {end!r} is neither "first" nor "last"')
                getattr(getattr(step, f"{end}_clamp"), action).extend(self._indices(copies))
        if loads is not None:
            step.loads.at = pack("load_at", load_at, len(load_at))
            step.loads.wrenches = pack("loads", loads, self.size, len(load_at), 6)
        if obstacles is not None:
            step.obstacles = _pack_rows("obstacles", obstacles, self.size, 6)
        return self._ask(request)

    def reset(self, copies: ArrayLike | None = None, **values: ArrayLike) -> Frames:
        """Returns these copies, or all, to time 0.

        `values` are as in `Client.batch`, with an entry for each of `copies`. New parameters stay,
        and a state holds this once.
        """
        indices = range(self.size) if copies is None else self._indices(copies)
        request = _Request(reset={"copies": indices})
        _set_values(request.reset.values, values, len(indices))
        return self._ask(request)

    def close(self) -> None:
        self._exchange.close()

    def __enter__(self) -> "Batch":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _indices(self, copies: ArrayLike) -> list[int]:
        picked = np.asarray(copies)
        indices: list[int] = np.arange(self.size)[picked].ravel().tolist() if picked.size else []
        return indices

    def _ask(self, request: Any) -> Frames:
        reply = self._exchange.ask(request, _Response.FromString)
        if reply.HasField("error"):
            raise from_code(reply.error.code, reply.error.message)
        self.frames = Frames.from_packed(reply)
        for news in reply.warnings:
            self.warnings[news.copy] = list(news.warnings)
            if not news.warnings:
                del self.warnings[news.copy]
        if self.warnings and not self._has_warned:
            self._has_warned = True
            copy, reasons = next(iter(self.warnings.items()))
            warnings.warn(f"copy {copy}: {' '.join(reasons)}", SlinkyWarning, stacklevel=3)
        return self.frames
