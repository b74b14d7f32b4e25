"""The speeds that a user meets: jobs through a server, on one thread, at default settings.

A cost is a job's CPU seconds for a simulated second, with its frames observed and stored. Short
jobs are repeated, and the least is taken. Name functions in ROWS to print only those.
"""
import os
import sys
import tempfile
import warnings
from pathlib import Path

import slinky
from slinky.v1 import job_pb2
from slinkyd import ROOT, Slinkyd

PAPER_CASES = ("train76", "span40", "hang40", "light76", "soft76")
# A metre of rubber rod, dropped 5 cm while it moves along its axis.
SLIDING_ROD = {
    "rod": {"line": {"from": [0, 0.055, 0], "to": [1, 0.055, 0], "edges": 100}},
    "section": {"circle": {"radius": 0.005}},
    "material": {"youngs_modulus": 10e6, "density": 1000},
    "obstacles": [{"plane": {"point": [0, 0, 0], "normal": [0, 1, 0]}, "friction": 0.4}],
    "start": {"velocity": [1, 0, 0]},
    "duration": 1,
}
# No job is repeated once its runs have taken this long.
REPEAT_SECONDS = 1


class Bench:
    def __init__(self, server):
        self.server, self.client = server, slinky.Client(server.address)

    def scenario(self, example, changes={}):
        return self.client.scenario(ROOT / f"examples/{example}.yaml", changes)

    def seconds(self, scenario, engine="der"):
        seconds = []
        while len(seconds) < 9 and sum(seconds) < REPEAT_SECONDS:
            job = self.client.wait(self.client.submit(scenario, engine=engine))
            assert job.state == job_pb2.JOB_STATE_SUCCEEDED, job.error.message
            self.client.delete(job)
            seconds.append(job.compute_seconds)
        return min(seconds)

    def cost(self, scenario, engine="der"):
        return self.seconds(scenario, engine) / scenario.duration

    def free_flight(self):
        return self.cost(self.scenario("train76", {"contact": False, "der.time_step": 0.002}))

    def process_seconds(self):
        """Of all the server's threads."""
        stat = Path(f"/proc/{self.server.process.pid}/stat").read_text()
        return sum(map(int, stat.rpartition(")")[2].split()[11:13])) / os.sysconf("SC_CLK_TCK")


def paper_cases(bench):
    for name in PAPER_CASES:
        der, esnn = (bench.cost(bench.scenario(name), engine) for engine in ("der", "esnn"))
        yield name, f"DER {der:.3g} s, ESNN {1e3 * esnn:.3g} ms: {der / esnn:.0f}x"


def drop(bench):
    free = bench.free_flight()
    yield "Free flight: train76 without contact, steps of 2 ms", f"DER {free:.3g} s"
    cost = bench.cost(bench.scenario("steel_drop", {"frame_interval": 0.001}))
    yield "The drop of 86 turns", f"DER {cost:.3g} s: {cost / free:.1f}x free flight"


def stairs(bench):
    walk = bench.scenario("stairs", {"duration": 1.8})
    free, der, esnn = bench.free_flight(), bench.cost(walk), bench.cost(walk, "esnn")
    yield "Stairs", f"DER {der:.3g} s: {der / free:.1f}x free flight"
    yield "Stairs", f"ESNN {1e3 * esnn:.3g} ms: {der / esnn:.0f}x DER, {1 / esnn:.1f}x real time"


def frames(bench):
    """The same steps, with a frame after each and with none."""
    step, duration = 0.001, 20
    changes = {"contact": False, "esnn.time_step": step, "duration": duration}
    costs = {}
    for interval in (step, duration):
        scenario = bench.scenario("train76", {**changes, "frame_interval": interval})
        before = bench.process_seconds()
        jobs = [bench.client.wait(bench.client.submit(scenario, engine="esnn")) for _ in range(5)]
        whole = (bench.process_seconds() - before) / len(jobs)
        costs[interval] = min(job.compute_seconds for job in jobs), whole
        for job in jobs:
            bench.client.delete(job)
    own, whole = (1e6 * (a - b) * step / duration for a, b in zip(*costs.values()))
    yield "Observing and storing a frame of 76 bars", f"{own:.1f} µs; {whole:.1f} µs on all threads"


def floor(bench):
    scenario = bench.client.scenario(SLIDING_ROD)
    centres = bench.client.run(scenario).nodes[:, :, 0].mean(axis=1)
    travel = centres[-1] - centres[0]
    yield "A rod dropped on a floor", f"DER {bench.cost(scenario):.3g} s; it travels {travel:.4f} m"


def size(bench):
    """The same first steps of a sagging coil, less the start."""
    costs, nodes_per_turn, step, duration = [], 16, 0.002, 0.1
    for turns in (76, 7600):
        changes = {"slinky.cycles": turns, "start.span": 0.35 * turns / 76, "der.time_step": step}
        changes |= {"der.nodes_per_cycle": nodes_per_turn, "frame_interval": 1}
        start, whole = (
            bench.seconds(bench.scenario("train76", {**changes, "duration": until}))
            for until in (step, duration)
        )
        costs.append(1e6 * (whole - start) / (duration / step - 1) / (turns * nodes_per_turn))
    figure = f"{costs[0]:.2f} and {costs[1]:.2f} µs: {costs[1] / costs[0]:.2f}x"
    yield "DER, a node and step of 76 and 7,600 turns", figure


def estimates(bench):
    """What `slinky check` says of each example, beside what it takes."""
    for name, scenario in bench.client.examples().items():
        for engine in ("der", "esnn") if scenario.HasField("slinky") else ("der",):
            try:
                said = bench.client.check(scenario, engine=engine)
            except slinky.SlinkyError:
                continue
            seconds = bench.seconds(scenario, engine)
            low, high = said.estimated_seconds, said.estimated_seconds_high
            yield f"Estimate for {name} on {engine}", f"{low:.3g} to {high:.3g} s; {seconds:.3g} s"


ROWS = {row.__name__: row for row in (paper_cases, drop, stairs, frames, floor, size, estimates)}

if __name__ == "__main__":
    warnings.simplefilter("ignore", slinky.SlinkyWarning)
    with tempfile.TemporaryDirectory() as folder, Slinkyd(Path(folder)) as running:
        for row in sys.argv[1:] or ROWS:
            for work, figure in ROWS[row](Bench(running)):
                print(f"{work:52}{figure}", flush=True)
