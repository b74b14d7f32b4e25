"""What the studies share: a server of their own, the paper's cases, and the measure of error."""
import contextlib
import csv
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

import slinky
from slinky.v1.scenario_pb2 import Scenario

EXAMPLES = Path(__file__).resolve().parents[1]
CASES = {
    "train76": "Training case: 76 turns between two clamps",
    "span40": "40 turns",
    "hang40": "40 turns, vertical, with a free end",
    "light76": "Half the density",
    "soft76": "Half the modulus",
}
ELASTIC: dict[str, Any] = {"contact": False, "damping": 0}
COLOURS = {"der": "#52606d", "bond": "#0072b2", "paper": "#d55e00", "springs": "#a8b0b8"}

matplotlib.use("Agg")
matplotlib.rcParams.update(
    {
        "axes.spines.right": False,
        "axes.spines.top": False,
        "figure.constrained_layout.use": True,
        "font.size": 9,
        "legend.frameon": False,
        "savefig.dpi": 110,
    }
)


@contextlib.contextmanager
def own_server() -> Iterator[slinky.Client]:
    """A slinkyd from the PATH on a scratch folder, so that a study leaves nothing behind."""
    with tempfile.TemporaryDirectory() as folder:
        ready, signal = os.pipe()
        flags = ["--listen", f"unix:{folder}/s", "--data", f"{folder}/data", "--log-level", "warn"]
        with subprocess.Popen(
            ["slinkyd", *flags, "--ready-fd", str(signal)], pass_fds=[signal]
        ) as server:
            os.close(signal)
            try:
                with open(ready) as lines, slinky.Client(lines.readline().strip()) as client:
                    yield client
            finally:
                server.terminate()


def example(client: slinky.Client, name: str, *changes: dict[str, Any]) -> Scenario:
    merged = {path: value for change in changes for path, value in change.items()}
    return client.scenario(EXAMPLES / f"{name}.yaml", merged)


def read_columns(path: Path) -> dict[str, Any]:
    """A plain CSV with a header row; empty cells are NaN."""
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    return {name: np.array([float(r[k] or "nan") for r in rows]) for k, name in enumerate(header)}


def error_percent(run: slinky.Run, reference: slinky.Run) -> float:
    """The RMS distance of bar centres, against the reference's largest displacement."""
    centres = reference.bars[..., :2]
    squares = np.sum((run.bars[..., :2] - centres) ** 2, axis=-1)
    reach = np.linalg.norm(centres - centres[0], axis=-1).max()
    return float(100 * np.sqrt(squares.mean()) / reach)
