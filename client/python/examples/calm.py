"""Finds a controller that calms a bouncing Slinky from the force on its clamp, by sampling.

The clamp moves at a speed of `gains[0]` times the force's excess over the weight, less `gains[1]`
times its own displacement. Each copy of a batch tries other gains, and the best set the next round.
"""
import warnings

import numpy as np
import slinky
from slinky.arrays import Array

COPIES, BEST, ROUNDS = 32, 6, 4
STEP, STEPS = 0.01, 200

warnings.simplefilter("ignore", slinky.SlinkyWarning)  # They are read from the batch.
client = slinky.Client()
start = {"equilibrium": True, "velocity": [0.2, 0, 0]}
scenario = client.scenario(client.examples()["hang40"], {"start": start})


def energy_left(batch: slinky.Batch, gains: Array) -> Array:
    """The mean kinetic energy of each copy over the second half of a run."""
    frames = batch.reset()
    weight = frames.reactions[:, 0, 0]
    poses, kinetic = np.zeros((COPIES, 6)), []
    for _ in range(STEPS):
        pull = weight - frames.reactions[:, 0, 0]
        poses[:, 0] += STEP * np.clip(gains[:, 0] * pull - gains[:, 1] * poses[:, 0], -1, 1)
        frames = batch.step(STEP, first_clamp=poses)
        kinetic.append(frames.energies[:, 0])
    mean: Array = np.mean(kinetic[STEPS // 2 :], axis=0)
    mean[list(batch.warnings)] = np.nan  # Wild gains give runs that are not to be trusted.
    return mean


with client.batch(scenario, size=COPIES, fields=["energies", "reactions"]) as batch:
    idle = energy_left(batch, np.zeros((COPIES, 2)))[0]
    random, centre, spread = np.random.default_rng(1), np.zeros(2), np.full(2, 1.5)
    for _ in range(ROUNDS):  # The cross-entropy method, on the gains' logarithms.
        tried = random.normal(centre, spread, (COPIES, 2))
        left = energy_left(batch, np.exp(tried))
        best = tried[np.argsort(left)[:BEST]]  # NaN sorts last.
        centre, spread = best.mean(axis=0), best.std(axis=0)
    gain, centring = np.exp(best[0])
    share = np.nanmin(left) / idle
    print(f"{gain:.2f} m/s/N and {centring:.2f} /s leave {100 * share:.2g}% of the energy.")
