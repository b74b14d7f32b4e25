"""slinky sweep against a real server."""
import csv
import json
import signal
import subprocess
import time

import pytest
from slinkyd import BIN, Slinkyd, hanging


class Lab:
    def __init__(self, server):
        self.server = server
        self.scenario = server.folder / "scenario.json"
        self.scenario.write_text(json.dumps(hanging(4, duration=0.02, der={"nodes_per_cycle": 8})))

    def command(self, *words):
        return [BIN / "slinky", "--server", self.server.address, *words]

    def run(self, *words):
        return subprocess.run(self.command(*words), capture_output=True, text=True, timeout=300)

    def sweep(self, *words):
        return self.run("sweep", self.scenario, *words)

    def table(self, *words):
        result = self.sweep(*words)
        assert result.returncode == 0, result.stderr
        return list(csv.DictReader(result.stdout.splitlines()))

    def jobs(self):
        return json.loads(self.run("jobs", "--json").stdout)


@pytest.fixture
def lab(tmp_path):
    with Slinkyd(tmp_path, "--workers", "1", "--max-queue", "4") as server:
        yield Lab(server)


def column(rows, name):
    return [row[name] for row in rows]


def test_each_row_has_the_result_of_its_own_values(lab):
    # Six jobs do not fit in the queue at once.
    rows = lab.table(
        *("--vary", "material.density=3 g/cm^3:9000:3", "--vary", "gravity[0]=-1,9.8"),
        *("--set", "start.equilibrium=true"),
    )
    assert column(rows, "material.density") == ["3000", "3000", "6000", "6000", "9000", "9000"]
    assert column(rows, "gravity[0]") == ["-1", "9.8"] * 3
    assert set(column(rows, "state")) == {"succeeded"}
    assert set(column(rows, "last_force_x")) == {""}
    # At rest the clamp carries the weight, so force over density and gravity is the wire's volume.
    volume = 4 * 2 * 3.14159 * 0.033 * 0.002 * 0.000677632
    for row in rows:
        weight = volume * float(row["material.density"]) * float(row["gravity[0]"])
        assert float(row["first_force_x"]) == pytest.approx(-weight, rel=0.02)
    assert len({job["group"] for job in lab.jobs()}) == 1


@pytest.mark.parametrize(
    "variation, expected",
    [
        ("damping=0:0.4:5", ["0", "0.1", "0.2", "0.3", "0.4"]),
        ("damping=0.01:10:4:log", ["0.01", "0.1", "1", "10"]),
        ("slinky.cycles=5:3:3", ["5", "4", "3"]),
        ("slinky.radius=30 mm, 4cm", ["0.03", "0.04"]),
        ("contact=true,false", ["true", "false"]),
        ("last_end={free: {}},{clamp: {}}", ["{free: {}}", "{clamp: {}}"]),
        ("gravity=[1, 0, 0],[0, 1, 0]", ["[1, 0, 0]", "[0, 1, 0]"]),
    ],
)
def test_values_may_be_ranges_or_lists(lab, variation, expected):
    assert column(lab.table("--vary", variation), variation.split("=")[0]) == expected


def test_a_bad_grid_is_refused_before_any_job_is_submitted(lab):
    for variations, words in [
        (["damping"], "FROM:TO:COUNT"),
        (["damping=0:1"], "FROM:TO:COUNT"),
        (["damping=0:1:0.1"], "how many values"),
        (["damping=0:1:3:log"], "not be 0"),
        (["damping=1,,2"], "empty"),
        (["dampng=0:1:3"], "did you mean damping"),
        (["slinky.radius=1 kg:2 kg:3"], "slinky.radius"),
        (["slinky.cycles=3:4:3"], "3.5"),
        (["damping=1,2", "damping=3"], "twice"),
        (["damping=0:1:1000", "duration=0:1:1000"], "at most 100000"),
        (["material.density=9000,-1"], "with material.density=-1: material.density"),
    ]:
        result = lab.sweep(*[word for each in variations for word in ("--vary", each)])
        assert result.returncode != 0 and words in result.stderr, (variations, result.stderr)
    assert lab.jobs() == []


def test_an_interrupted_sweep_is_picked_up_with_the_same_jobs(tmp_path):
    grid = ("--vary", "damping=0:1:5", "-o", tmp_path / "table.csv")
    with Slinkyd(tmp_path, "--workers", "0") as server:
        lab = Lab(server)
        first = subprocess.Popen(lab.command("sweep", lab.scenario, *grid), stderr=subprocess.PIPE)
        while len(lab.jobs()) < 5:
            assert first.poll() is None
            time.sleep(0.02)
        first.send_signal(signal.SIGINT)
        assert b"The same command picks them up" in first.communicate()[1]
        assert first.returncode == 130 and not (tmp_path / "table.csv").exists()
        submitted = [job["job"] for job in reversed(lab.jobs())]

    with Slinkyd(tmp_path) as server:
        assert Lab(server).sweep(*grid).returncode == 0
    rows = list(csv.DictReader((tmp_path / "table.csv").read_text().splitlines()))
    assert column(rows, "job") == submitted
    assert set(column(rows, "state")) == {"succeeded"}


def test_a_named_group_can_grow(lab):
    assert lab.sweep("--vary", "damping=1,2", "--group", "g", "--no-wait").stdout == "g\n"
    assert len(lab.table("--vary", "damping=0:3:4", "--group", "g")) == 4
    assert len(lab.jobs()) == 4


def test_failed_jobs_are_in_the_table_and_can_be_rerun(lab):
    grid = ("--vary", "damping=1,2")
    failed = lab.sweep(*grid, "--time-limit", "1e-9")
    assert failed.returncode == 1 and "2 of 2 jobs did not succeed" in failed.stderr
    rows = list(csv.DictReader(failed.stdout.splitlines()))
    assert all(row["state"] == "failed" and "time limit" in row["error"] for row in rows)
    assert lab.sweep(*grid).stdout == failed.stdout
    assert column(lab.table(*grid, "--rerun"), "state") == ["succeeded"] * 2
