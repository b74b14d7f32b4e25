"""The Python client of Slinky, a simulation server for helical springs and rods.

    import slinky

    run = slinky.Client().run("examples/drop.yaml")
    print(run.time.shape, run.bars.shape)

The API's messages, such as Job and Model, are in slinky.v1. slinky.environment has environments for
reinforcement learning, and slinky.autograd has rollouts for PyTorch.
"""
from .batch import Batch, Frames
from .client import Client, ScenarioLike
from .errors import JobFailed, SlinkyError, SlinkyWarning
from .results import Forces, Frame, Run
from .rollout import Gradient, Rollout
from .session import ClampPose, Session
from .state import State

__all__ = [
    "Batch",
    "ClampPose",
    "Client",
    "Forces",
    "Frame",
    "Frames",
    "Gradient",
    "JobFailed",
    "Rollout",
    "Run",
    "ScenarioLike",
    "Session",
    "SlinkyError",
    "SlinkyWarning",
    "State",
]
