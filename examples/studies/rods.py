"""The studies of general rods, for validate.py. Each prints its figures and returns its plot."""
import argparse
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from workbench import COLOURS, read_columns

import slinky

Array = NDArray[np.float64]


def rod(points: Array, **fields: Any) -> dict[str, Any]:
    return {"rod": {"points": points}, "first_end": {"clamp": {}}, "contact": False, **fields}


def elastica(weight: float) -> Array:
    """A level cantilever of unit length, by shooting θ'' = -weight (1 - s) cos θ from its tip."""
    steps, low, high = 2000, 0.0, np.pi / 2
    for _ in range(40):
        angle, slope, angles = (low + high) / 2, 0.0, []
        for i in range(steps):
            angles.append(angle + slope / steps / 2)
            slope -= weight * (i + 0.5) / steps**2 * np.cos(angles[-1])
            angle = max(angles[-1] + slope / steps / 2, -1)
        low, high = (low, (low + high) / 2) if angle > 0 else ((low + high) / 2, high)
    shape: Array = np.cumsum(np.c_[np.cos(angles), -np.sin(angles)][::-1], axis=0) / steps
    return shape


def cantilever(client: slinky.Client, _: argparse.Namespace) -> Any:
    """A heavy cantilever of 400 edges against the elastica."""
    figure, axes = plt.subplots(figsize=(4.6, 3.6))
    points = np.outer((np.arange(401) - 0.5) / 399.5, [1, 0, 0])
    for weight in (1, 10, 100):
        material = {"youngs_modulus": 4e9 * 9.8 / weight, "density": 1000}
        fields = {"section": {"circle": {"radius": 1e-3}}, "start": {"equilibrium": True}}
        nodes = client.run(rod(points, material=material, **fields)).nodes[0]
        exact = elastica(weight)
        miss = nodes[-1, 1] / nodes[-1, 0] / (exact[-1, 1] / exact[-1, 0]) - 1
        print(f"weight {weight}: drop over reach is off by {100 * abs(miss):.3f}%")
        axes.plot(*nodes[:, :2].T, color=COLOURS["bond"])
        axes.plot(*exact[99::100].T, "k.", ms=4)
        axes.annotate(f"  {weight}", exact[-1], va="center")
    axes.set(aspect="equal", xlabel="x / L", ylabel="y / L")
    axes.legend(["DER", "Elastica"], loc="lower right")
    return figure


def buckling(client: slinky.Client, _: argparse.Namespace) -> Any:
    """A rod that is twisted by 27 turns and then shortened, against the localized solution."""
    length, bending, twisting, side, peak = 9.29, 1.345, 0.789, 0.002, 0.919
    # Saint-Venant's constant for a square is 0.140577 side⁴.
    material = {"youngs_modulus": 12 * bending / side**4, "density": 1 / side**2}
    material["poisson_ratio"] = 6 * 0.140577 * bending / twisting - 1
    turned: dict[str, Any] = {"rotation": [54 * np.pi, 0, 0]}
    keyframes = [{"time": 2, **turned}, {"time": 12, "translation": [-0.3, 0, 0], **turned}]
    fields = {
        "section": {"rectangle": {"width": side, "thickness": side}},
        "material": material,
        "gravity": [0, 0, 0],
        "last_end": {"clamp": {"keyframes": keyframes}},
        "loads": [{"at": 0.5, "force": [0, 1, 0], "until": 4}],
        "damping": 5,
        "duration": 25,
        "frame_interval": 25,
        "der": {"time_step": 0.02, "integrator": "implicit_euler"},
    }
    figure, axes = plt.subplots(figsize=(6, 3))
    for edges in (300, 600, 1200, 2400):
        points = np.outer(length * (np.arange(edges + 1) - 0.5) / (edges - 1), [1, 0, 0])
        tangents = np.diff(client.run(rod(points, **fields)).nodes[-1], axis=0)
        angles = np.arctan2(np.hypot(tangents[:, 1], tangents[:, 2]), tangents[:, 0])
        print(f"{edges} edges: the largest angle is {angles.max():.4f} rad")
        axes.plot(points[:-1, 0] - points[angles.argmax(), 0], angles, lw=1, label=f"{edges} edges")
    along = np.linspace(-2, 2, 41)
    width = 0.3 / (4 * np.sin(peak / 2) ** 2)
    theory = 2 * np.arcsin(np.sin(peak / 2) / np.cosh(along / width))
    axes.plot(along, theory, "k.", ms=4, label="Theory")
    axes.set(xlim=(-2, 2), xlabel="Arc length from the peak", ylabel="Tangent angle (rad)")
    axes.legend()
    return figure


def wire(client: slinky.Client, arguments: argparse.Namespace) -> Any:
    """Forty turns of round wire fall from rest, beside another simulator if --tip is given."""
    turn = np.arange(641) / 16
    around = 2 * np.pi * turn
    fields = {
        "section": {"circle": {"radius": 0.00055}},
        "material": {"youngs_modulus": 69e9, "poisson_ratio": 0.3, "density": 9000},
        "gravity": [0, 0, -9.8],
        "duration": 2,
        "der": {"time_step": 0.001},
    }
    points = np.c_[0.033 * np.cos(around), 0.033 * np.sin(around), -0.000678 * turn]
    run = client.run(rod(points, **fields))
    figure, axes = plt.subplots(figsize=(6, 2.6))
    axes.plot(run.time, run.nodes[:, -1, 2], color=COLOURS["bond"], label="DER")
    if arguments.tip:
        other = read_columns(arguments.tip)
        miss = abs(np.interp(other["time"], run.time, run.nodes[:, -1, 2]) - other["z"]).max()
        print(f"the tip's height differs by at most {1e3 * miss:.2f} mm")
        axes.plot(other["time"], other["z"], "k.", ms=4, label="The other simulator")
    axes.set(xlabel="Time (s)", ylabel="Height of the tip (m)")
    axes.legend()
    return figure
