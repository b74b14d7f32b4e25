"""States to start from."""
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .results import Frame
from .v1.scenario_pb2 import Start


@dataclass(frozen=True, eq=False)
class State:
    """A body as a camera or another simulator gives it: by its rings, or by its centre line."""

    rings: ArrayLike | None = None
    """(turns, 13) as in a frame, or (turns, 7) at rest."""
    nodes: ArrayLike | None = None
    """(nodes, 3)."""
    node_velocities: ArrayLike | None = None
    """(nodes, 3). Default: at rest."""


def _rows(name: str, values: ArrayLike | None, *widths: int) -> list[list[float]]:
    if values is None:
        return []
    array = np.asarray(values, dtype=np.float64)
    if array.ndim != 2 or array.shape[1] not in widths or not len(array):
        raise ValueError(f"{name}: the shape {array.shape} is not (count, {widths[0]})")
    rows: list[list[float]] = array.tolist()
    return rows


def start_message(state: State | Frame) -> Start:
    """A frame stands for its rings, or for a rod's nodes and their velocities."""
    if isinstance(state, Frame):
        state = (
            State(state.rings)
            if len(state.rings)
            else State(None, state.nodes, state.node_velocities)
        )
    if state.rings is None and state.nodes is None:
        raise ValueError("start: the state is empty; give its rings or its nodes")
    start = Start()
    for ring in _rows("rings", state.rings, 13, 7):
        start.rings.add(
            position=ring[:3], quaternion=ring[3:7], velocity=ring[7:10], angular_velocity=ring[10:]
        )
    for x, y, z in _rows("nodes", state.nodes, 3):
        start.nodes.add(x=x, y=y, z=z)
    for x, y, z in _rows("node_velocities", state.node_velocities, 3):
        start.node_velocities.add(x=x, y=y, z=z)
    return start
