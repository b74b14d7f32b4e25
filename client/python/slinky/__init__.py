"""The Python client of Slinky, a simulation server for helical springs and rods.

    import slinky

    run = slinky.Client().run("examples/drop.yaml")
    print(run.time.shape, run.bars.shape)

The API's messages, such as Job and Model, are in slinky.v1.
"""
from .client import Client, ScenarioLike
from .errors import JobFailed, SlinkyError, SlinkyWarning
from .results import Forces, Frame, Run
from .session import ClampPose, Session

__all__ = [
    "ClampPose",
    "Client",
    "Forces",
    "Frame",
    "JobFailed",
    "Run",
    "ScenarioLike",
    "Session",
    "SlinkyError",
    "SlinkyWarning",
]
