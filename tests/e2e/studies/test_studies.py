"""The programs behind ./run reproduce and ./run validate."""
import json
import os
import re
import subprocess
import sys

import pytest
from slinkyd import BIN, ROOT


def study(script, *arguments):
    command = [sys.executable, "-B", ROOT / "examples/studies" / script, *arguments]
    env = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
    return subprocess.run(command, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout


def test_both_architectures_generalize_from_one_demonstration(tmp_path):
    study("reproduce.py", "-o", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    errors = [tuple(map(float, row)) for row in re.findall(r"<td>([\d.]+)%<td>([\d.]+)%", page)]
    assert len(errors) == 5
    # Three linear springs are up to 3.3% off on these cases (docs/validation.md).
    assert all(0 < bond < 1.5 and 0 < paper < 3 for bond, paper in errors), errors
    assert page.count("data:image/png") == 6


def test_the_worked_tasks_run_as_written(tmp_path):
    got = json.loads(study("tasks.py", "-o", tmp_path).splitlines()[-1])
    assert got["rate"] == pytest.approx(got["handbook_rate"], rel=0.04)
    assert got["surge"] == pytest.approx(got["handbook_surge"], rel=0.04)
    assert got["buckling"] == pytest.approx(got["handbook_buckling"], rel=0.15)
    assert got["modulus"] == pytest.approx(60e9, rel=0.01)
    # √(mass / spring constant) of the Slinky in stairs.yaml.
    assert got["pace"] == pytest.approx(0.571, rel=0.08)
    assert got["controlled_swing"] < 0.05 * got["free_swing"]
    shown = re.findall(r"\(images/(.*?)\)", (ROOT / "docs/tasks.md").read_text())
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(shown)


def test_a_study_prints_its_figures_and_saves_its_plot(tmp_path):
    printed = study("validate.py", "cantilever", "-o", tmp_path)
    misses = list(map(float, re.findall(r"off by ([\d.]+)%", printed)))
    assert len(misses) == 3 and max(misses) < 0.1
    assert (tmp_path / "cantilever.png").read_bytes().startswith(b"\x89PNG")
