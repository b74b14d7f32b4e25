"""Frames, runs and forces as NumPy arrays, in SI units."""
from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import NDArray

from .v1 import frame_pb2
from .v1.inference_service_pb2 import ComputeForcesResponse
from .v1.job_pb2 import Job

Array = NDArray[np.float64]


def _array(numbers: Sequence[float], *shape: int) -> Array:
    return np.fromiter(numbers, np.float64, len(numbers)).reshape(shape)


def _wrench(wrench: frame_pb2.Wrench) -> Array:
    return np.array([*wrench.force, *wrench.torque] or [np.nan] * 6)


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
    """The least clearance above the barrier's wall; NaN without contact."""
    range_excess: float
    """ESNN: how far the strains lie beyond the training range, as a share of it."""

    @classmethod
    def from_message(cls, frame: frame_pb2.Frame) -> "Frame":
        energy = frame.energies
        return cls(
            index=frame.index,
            time=frame.time,
            bars=_array(frame.bars, -1, 6),
            nodes=_array(frame.nodes, -1, 3),
            energies=np.array(
                [energy.kinetic, energy.elastic, energy.gravitational, energy.contact]
            ),
            first_reaction=_wrench(frame.first_reaction),
            last_reaction=_wrench(frame.last_reaction),
            min_gap=frame.min_gap if frame.HasField("min_gap") else np.nan,
            range_excess=frame.range_excess,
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
    """(..., bars, 3): fx, fy, torque."""
    stiffness: Array | None
    """(..., bars, 3, 3, 3): for bar i and j = i - 1, i, i + 1, the block -∂force(i)/∂pose(j)."""
    range_excess: Array
    model_version: int

    @classmethod
    def from_message(cls, reply: ComputeForcesResponse, shape: tuple[int, ...]) -> "Forces":
        return cls(
            energy=_array(reply.energies, *shape[:-2]),
            forces=_array(reply.forces, *shape),
            stiffness=_array(reply.stiffness, *shape, 3, 3) if reply.stiffness else None,
            range_excess=_array(reply.range_excess, *shape[:-2]),
            model_version=reply.model_version,
        )
