"""Frames, runs and forces as NumPy arrays, in SI units."""
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .arrays import Array as Array
from .arrays import repack, unpack
from .v1 import frame_pb2
from .v1.inference_service_pb2 import ComputeForcesResponse
from .v1.job_pb2 import Job

_NO_WRENCH = np.full(6, np.nan).tobytes()


def _wrench(wrench: Any) -> Array:
    return unpack(wrench.force + wrench.torque or _NO_WRENCH, 6)


def _none(*shape: int) -> Any:
    return field(default_factory=lambda: np.zeros(shape), repr=False)


@dataclass(frozen=True, eq=False)
class Frame:
    """The body at one time."""

    index: int
    time: float
    bars: Array = field(repr=False)
    """(bars, 6): x, y, alpha, vx, vy, omega. A rod has none."""
    nodes: Array = field(repr=False)
    """(nodes, 3): the centre line. A Slinky has them only on request."""
    energies: Array
    """Kinetic, elastic, gravitational and contact energy."""
    first_reaction: Array
    """The first clamp's force and torque on the body; NaN while that end is free."""
    last_reaction: Array
    min_gap: float
    """The least clearance above the barrier's wall; NaN without contact or obstacles."""
    range_excess: float
    """ESNN: how far the strains lie beyond the training range, as a share of it."""
    rings: Array = _none(0, 13)
    """(turns, 13): position, quaternion (w, x, y, z), velocity, angular velocity. Not of a rod."""
    node_velocities: Array = _none(0, 3)
    """(nodes, 3), of a rod."""
    width_directions: Array = _none(0, 3)
    """(edges, 3), where DER gives nodes: the direction of the section's width."""
    ledger: Array = _none(5)
    """The work put in, and the energy lost to damping, impacts, friction and the integrator."""
    obstacle_forces: Array = _none(0, 3)
    """(obstacles, 3): the force of the wire on each."""
    wire_forces: Array = _none(0, 3)
    """(nodes, 3), with `stress`: what the wire after each node exerts on the wire before it."""
    wire_moments: Array = _none(0, 3)
    stress: Array = _none(0)
    """(nodes,), with `stress`: the greatest von Mises stress in each section."""

    @classmethod
    def from_message(cls, frame: frame_pb2.Frame) -> "Frame":
        return cls.from_packed(repack(frame))

    @classmethod
    def from_packed(cls, frame: Any) -> "Frame":
        energy, ledger = frame.energies, frame.ledger
        return cls(
            index=frame.index,
            time=frame.time,
            bars=unpack(frame.bars, -1, 6),
            nodes=unpack(frame.nodes, -1, 3),
            energies=np.array(
                [energy.kinetic, energy.elastic, energy.gravitational, energy.contact]
            ),
            first_reaction=_wrench(frame.first_reaction),
            last_reaction=_wrench(frame.last_reaction),
            min_gap=frame.min_gap if frame.HasField("min_gap") else np.nan,
            range_excess=frame.range_excess,
            rings=unpack(frame.rings, -1, 13),
            node_velocities=unpack(frame.node_velocities, -1, 3),
            width_directions=unpack(frame.width_directions, -1, 3),
            ledger=np.array(
                [ledger.work, ledger.damping, ledger.contact, ledger.friction, ledger.numerical]
            ),
            obstacle_forces=unpack(frame.obstacle_forces, -1, 3),
            wire_forces=unpack(frame.wire_forces, -1, 3),
            wire_moments=unpack(frame.wire_moments, -1, 3),
            stress=unpack(frame.stress, -1),
        )


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """A finished simulation. Each array is that of `Frame`, with the frames as a first axis."""

    job: Job
    time: Array
    bars: Array
    nodes: Array
    energies: Array
    first_reaction: Array
    last_reaction: Array
    min_gap: Array
    range_excess: Array
    rings: Array = _none(0)
    node_velocities: Array = _none(0)
    width_directions: Array = _none(0)
    ledger: Array = _none(0)
    obstacle_forces: Array = _none(0)
    wire_forces: Array = _none(0)
    wire_moments: Array = _none(0)
    stress: Array = _none(0)

    @classmethod
    def from_frames(cls, job: Job, frames: Sequence[Frame]) -> "Run":
        names = [each.name for each in fields(cls) if each.name != "job"]
        return cls(job, *(np.array([getattr(frame, name) for frame in frames]) for name in names))

    @property
    def warnings(self) -> list[str]:
        return list(self.job.summary.warnings)

    def __repr__(self) -> str:
        return f"Run(job={self.job.id!r}, bars={self.bars.shape}, nodes={self.nodes.shape})"


@dataclass(frozen=True, eq=False)
class Forces:
    """A model's answer. Each array begins with the batch axes of the poses."""

    energy: Array
    forces: Array
    """(..., bars, 3): fx, fy, torque. For rings (..., rings, 6): force and torque."""
    stiffness: Array | None
    """(..., bars, 3, 3, 3): for bar i and j = i - 1, i, i + 1, the block -∂force(i)/∂pose(j).
    For rings the blocks are 6 by 6."""
    range_excess: Array
    model_version: int

    @classmethod
    def from_message(cls, reply: ComputeForcesResponse, shape: tuple[int, ...]) -> "Forces":
        return cls.from_packed([repack(reply)], shape)

    @classmethod
    def from_packed(cls, replies: Sequence[Any], shape: tuple[int, ...]) -> "Forces":
        """Joins the replies for consecutive chains. `shape` is that of all the poses."""

        def joined(name: str, *shape: int) -> Array:
            return unpack(b"".join(getattr(reply, name) for reply in replies), *shape)

        forces = joined("forces", *shape[:-1], -1)
        block = (forces.shape[-1],) * 2
        return cls(
            energy=joined("energies", *shape[:-2]),
            forces=forces,
            stiffness=joined("stiffness", *shape[:-1], 3, *block) if replies[0].stiffness else None,
            range_excess=joined("range_excess", *shape[:-2]),
            model_version=replies[0].model_version,
        )
