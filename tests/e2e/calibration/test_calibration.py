"""slinky calibrate against simulated films whose true values are known."""
import csv
import json
import subprocess

import numpy as np
import pytest
import slinky
from slinkyd import BIN, ROOT, Slinkyd, hanging

TRUE = {"material.youngs_modulus": 58e9, "damping": 0.8, "slinky.pretension": 0.05}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Slinkyd(tmp_path_factory.mktemp("s")) as running:
        yield running


def bouncing(modulus, damping, pretension):
    """Let go closed, so that it drops, rebounds and rings down."""
    scenario = hanging(16, contact=True, damping=damping, duration=1.5, frame_interval=1 / 120)
    scenario["slinky"]["pretension"] = pretension
    scenario["material"]["youngs_modulus"] = modulus
    scenario["der"] = {"nodes_per_cycle": 8, "time_step": 0.002}
    return scenario


def calibrate(server, folder, scenario, *flags):
    if isinstance(scenario, dict):
        (folder / "guess.json").write_text(json.dumps(scenario))
        scenario = folder / "guess.json"
    command = [BIN / "slinky", "--server", server.address, "calibrate", scenario, *flags]
    return subprocess.run(command, capture_output=True, text=True, cwd=folder)


def fitted(*arguments):
    done = calibrate(*arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_recovers_known_values_from_a_noisy_film(server, tmp_path):
    client = slinky.Client(server.address)
    run = client.run(bouncing(*TRUE.values()))
    # Up is positive, in mm from the picture's corner; the clock starts 20 ms early.
    heights = 700 - 1e3 * run.bars[:, [5, 10, 15], 0]
    heights += np.random.default_rng(4).normal(0, 0.05, heights.shape)
    rows = [[f"{v:.5f}" for v in (t + 0.02, *row, 0)] for t, row in zip(run.time, heights)]
    rows[40][1] = ""
    lines = ["My film", "t (s);turn 6 (mm);coil11_mm;=mass A (mm);speed", *map(";".join, rows)]
    (tmp_path / "film.csv").write_text("\r\n".join(lines).replace(".", ","), encoding="utf-16")

    flags = ["--tracks", "film.csv", "--column", "=mass A=bottom", "--fit", ",".join(TRUE)]
    outputs = ["-o", "fitted.yaml", "--residuals", "residuals.csv"]
    fit = fitted(server, tmp_path, bouncing(69e9, 0.3, 0.02), *flags, *outputs)
    assert fit["fitted"] == pytest.approx(TRUE, rel=0.01)
    assert fit["start_time"] == pytest.approx(0.02, abs=1e-3)
    assert [r["rms"] for r in fit["residuals"]] == pytest.approx([5e-5] * 3, rel=0.3)
    assert not fit["warnings"]

    assert np.abs(client.run(tmp_path / "fitted.yaml").bars - run.bars)[..., 0].max() < 3e-4
    with open(tmp_path / "residuals.csv", newline="") as file:
        residuals = list(csv.DictReader(file))
    assert len(residuals) == heights.size - 1
    assert residuals[-1]["quantity"] == "'=mass A"


def test_reads_trackers_export_and_fails_on_a_wrong_coil(server, tmp_path):
    """docs/tasks.md says what examples/bounce.csv was made from."""
    scenario = ROOT / "examples/hang40.yaml"
    flags = ["--engine", "esnn", "--tracks", ROOT / "examples/bounce.csv", "--column"]
    fit = fitted(server, tmp_path, scenario, *flags, "mass A=bottom")
    assert fit["fitted"] == pytest.approx(
        {"material.youngs_modulus": 60e9, "damping": 0.5}, rel=0.02
    )
    assert fit["start_time"] == pytest.approx(0.6, abs=0.005) and not fit["warnings"]

    done = calibrate(server, tmp_path, scenario, *flags, "mass A=turn 8", "-o", "fitted.yaml")
    assert done.returncode > 0 and 'column "mass A y"' in done.stderr
    assert not (tmp_path / "fitted.yaml").exists()


# Cross and Wheatland (Am. J. Phys. 80, 1051, 2012) measured these, and derive 0.69 N/m.
def test_a_length_and_a_period_give_the_spring_constant(server, tmp_path):
    flags = ["--hanging-length", "126 cm", "--period", "2.18", "--set", "der.nodes_per_cycle=8"]
    fit = fitted(server, tmp_path, ROOT / "examples/steel_drop.yaml", *flags)
    assert set(fit["fitted"]) == {"material.youngs_modulus", "slinky.pretension"}
    assert fit["spring_constant"] == pytest.approx(0.69, rel=0.05)
    assert max(r["rms"] for r in fit["residuals"]) < 1e-3


@pytest.mark.parametrize(
    "table, flags, words",
    [
        (None, [], "nothing to fit"),
        (None, ["--period", "3 kg"], "--period"),
        (None, ["--hanging-length", "-1"], "--hanging-length: -1"),
        (None, ["--period", "1", "--fit", "damping"], "give --tracks"),
        (None, ["--period", "1", "--fit", "youngs_modulus,pretension"], "one measurement"),
        (None, ["--period", "1", "--fit", "dampin"], "did you mean damping"),
        ("top,bottom\n1,2\n3,4", [], "time"),
        ("t,y\n0,1\n1,2", [], "--column"),
        ("t,y\n0,1\n1,2", ["--column", "z=top"], "no column is headed"),
        ("t,turn 99\n0,1\n1,2", [], "no such coil"),
        ("t,top_px\n0,1\n1,2", [], "top_px"),
        ("t,top\n0,1\n0,2", [], "row 3"),
        ("t,top\n0,1\n1,1", [], "nothing in them moves"),
    ],
)
def test_bad_requests_are_refused_by_name(server, tmp_path, table, flags, words):
    if table:
        (tmp_path / "film.csv").write_text(table)
        flags = ["--tracks", "film.csv", *flags]
    done = calibrate(server, tmp_path, bouncing(69e9, 0, 0), *flags)
    assert done.returncode > 0 and words in done.stderr
