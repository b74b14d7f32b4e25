"""Swings the end of a hanging Slinky to a point and stops it there, by gradients through rollouts.

The path of the clamp is found on the learned model, and then replayed on DER.
"""
import numpy as np
import slinky
from slinky.arrays import Array

STEP, STEPS = 0.02, 60
# The end is to stand still at its target for the last steps.
HELD = 10
SHIFT = np.array([-0.03, 0.08, 0.05])
# What each of a ring's numbers counts for. A speed counts as the distance that it covers in 0.15 s.
SCALES = np.array([1, 1, 1, 0, 0, 0, 0, 0.15, 0.15, 0.15, 0, 0, 0])
TOLERANCE = 1.5e-3

client = slinky.Client()
scenario = client.scenario(client.examples()["hang40"], {"start": {"equilibrium": True}})
target = client.rollout(scenario, step=STEP, steps=1).start[-1] + np.pad(SHIFT, (0, 10))

# The path is a few half waves of speed along each axis, which keeps it smooth.
phases = np.pi * np.outer(np.arange(1, STEPS + 1) / STEPS, np.arange(1, 9))
waves = (1 - np.cos(phases)) / 2


def path_of(amplitudes: Array) -> Array:
    return np.hstack([waves @ amplitudes, np.zeros((STEPS, 3))])


def loss_and_gradient(amplitudes: Array) -> tuple[float, Array]:
    """The mean squared miss in place and speed while the end is to be held."""
    rollout = client.rollout(scenario, step=STEP, first_clamp=path_of(amplitudes))
    misses = SCALES * (rollout.rings[-HELD:, -1] - target)
    weights = np.zeros_like(rollout.rings)
    weights[-HELD:, -1] = 2 * SCALES * misses / HELD
    return (misses**2).sum() / HELD, waves.T @ rollout.backward(weights).first_clamp[:, :3]


def descend() -> tuple[Array, int]:
    """Gradient descent with Polyak's step, which suits a loss whose least value is 0."""
    amplitudes = np.zeros((waves.shape[1], 3))
    for rollouts in range(1, 1000):
        loss, gradient = loss_and_gradient(amplitudes)
        if loss < TOLERANCE**2:
            break
        amplitudes -= loss / (gradient**2).sum() * gradient
    return amplitudes, rollouts


if __name__ == "__main__":
    best, count = descend()
    with client.session(scenario, engine="der") as der:
        ends = np.array([der.step(STEP, first_clamp=pose).rings[-1] for pose in path_of(best)])
    miss, speed = np.linalg.norm(ends[-1, :3] - target[:3]), np.linalg.norm(ends[-1, 7:10])
    print(f"After {count} rollouts, DER misses by {1e3 * miss:.2f} mm, at {1e3 * speed:.1f} mm/s.")
