"""Times the Python client, for live_bench.cc.

    from_python.py ADDRESS batch COPIES STEPS RINGS   prints the steps of one copy in a second
    from_python.py ADDRESS session MODEL              prints the median time of a step, in s
    from_python.py ADDRESS search                     prints the rollouts that two searches need
"""
import os
import statistics
import sys
import time
from pathlib import Path

import numpy as np
import slinky

ROOT = Path(__file__).resolve().parents[3]
HANGING = ROOT / "examples/hang40.yaml"
STEP = 0.02


def batch(client, copies, steps, rings):
    poses = np.zeros((int(copies), 6))
    with client.batch(HANGING, int(copies), rings=range(-int(rings), 0)) as many:
        begun = time.perf_counter()
        for k in range(1, int(steps) + 1):
            poses[:, 1] = 0.01 * np.sin(k * STEP)
            many.step(STEP, first_clamp=poses)
        return int(copies) * int(steps) / (time.perf_counter() - begun)


def session(client, model):
    times = []
    with client.session(HANGING, model=model) as one:
        for k in range(1, 2001):
            pose = slinky.ClampPose((0, 0.01 * np.sin(k * STEP), 0))
            begun = time.perf_counter()
            one.step(STEP, first_clamp=pose)
            times.append(time.perf_counter() - begun)
    return statistics.median(times)


def search(client, copies=64, best=8):
    """The swing of the example, by its gradient descent and by the cross-entropy method."""
    sys.path.insert(0, str(ROOT / "client/python/examples"))
    import swing

    random, shape = np.random.default_rng(1), (swing.waves.shape[1], 3)
    centre, spread = np.zeros(shape), np.full(shape, 0.02)
    with client.batch(swing.scenario, copies, rings=[-1]) as many:
        for rounds in range(1, 151):
            tried = random.normal(centre, spread, (copies, *shape))
            many.reset()
            paths = np.stack([swing.path_of(each) for each in tried], axis=1)
            ends = np.array([many.step(STEP, first_clamp=poses).rings[:, 0] for poses in paths])
            losses = (
                ((swing.SCALES * (ends[-swing.HELD :] - swing.target)) ** 2)
                .sum(axis=2)
                .mean(axis=0)
            )
            if np.nanmin(losses) < swing.TOLERANCE**2:
                break
            elite = tried[np.argsort(losses)[:best]]
            # Measured from the old centre, the spread does not collapse before the centre arrives.
            centre, spread = elite.mean(axis=0), np.sqrt(((elite - centre) ** 2).mean(axis=0))
    return f"{swing.descend()[1]} {rounds * copies} {np.sqrt(np.nanmin(losses))}"


if __name__ == "__main__":
    os.environ["SLINKY_SERVER"] = sys.argv[1]
    print(globals()[sys.argv[2]](slinky.Client(), *sys.argv[3:]))
