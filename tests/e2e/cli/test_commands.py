import os
import pty
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from slinkyd import BIN, ROOT, endless, hanging


def read_csv(path):
    return np.genfromtxt(path, delimiter=",", names=True)


def running_job(slinky, group):
    deadline = time.monotonic() + 120
    while not (jobs := slinky.json("jobs", "--group", group, "--state", "running")):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return jobs[0]["job"]


@pytest.mark.parametrize("engine", ["der", "ESNN"])
def test_run_gives_frames_and_summary(slinky, engine):
    at_rest = hanging(24, start={"equilibrium": True}, contact=True, duration=0.025)
    summary = slinky.json("run", slinky.scenario(at_rest), "--engine", engine, "-o", "out.csv")
    assert (summary["kind"], summary["frames"], summary["warnings"]) == (engine.lower(), 4, [])
    assert summary["min_gap"] > 0 and summary["compute_seconds"] > 0
    weight = 9.8 * 9000 * 24 * 2 * np.pi * 0.033 * 0.002 * 0.000677632
    assert summary["first_reaction"]["force"][0] == pytest.approx(-weight, rel=0.01)
    assert summary["energies"]["elastic"] > 0 and "last_reaction" not in summary
    rows = read_csv(slinky.folder / "out.csv")
    assert rows.dtype.names == ("time", "bar", "x", "y", "alpha", "vx", "vy", "omega")
    assert list(rows["time"]) == [t for t in (0, 0.01, 0.02, 0.025) for _ in range(24)]
    assert list(rows["bar"]) == list(range(24)) * 4


def test_submit_wait_export_equals_run(slinky):
    scenario = slinky.scenario()
    direct = slinky("run", scenario, "--nodes", "-o", "-")
    assert direct.startswith("time,node,x,y,z\n")
    job = slinky("submit", scenario, "--nodes", "--request-id", "once").strip()
    assert slinky("submit", scenario, "--nodes", "--request-id", "once") == job + "\n"
    assert "succeeded" in slinky("wait", job)
    assert slinky("export", job, "--nodes", "-o", "-") == direct
    (slinky.folder / "again.yaml").write_text(slinky("show", job, "--scenario"))
    with open(slinky.folder / "again.yaml") as again:
        assert slinky("run", "-", "--nodes", "-o", "-", stdin=again) == direct
    slinky("delete", job)
    assert job in slinky.fails("show", job)


@pytest.mark.parametrize("engine", ["der", "esnn"])
def test_from_takes_up_the_last_state_and_the_engine(slinky, engine):
    scenario = slinky.scenario(hanging(start={"span": 0.02}))
    first = slinky.json("run", scenario, "--engine", engine, "-o", "a.csv")
    second = slinky.json("run", scenario, "--from", first["job"], "--set=damping=2", "-o", "b.csv")
    assert second["kind"] == engine
    before, after = (read_csv(slinky.folder / name) for name in ("a.csv", "b.csv"))
    assert after["x"][:8] == pytest.approx(before["x"][-8:], abs=1e-12)


@pytest.mark.parametrize("gravity", [[9.8, 0, 0], [9.8, 0, 1]], ids=["planar", "in_3d"])
def test_compare_reports_the_error_of_the_two_runs(slinky, gravity):
    report = slinky.json("compare", slinky.scenario(hanging(20, gravity=gravity)))
    for engine in ("der", "esnn"):
        slinky("export", report[engine]["job"], "-o", f"{engine}.npz")
    runs = [np.load(slinky.folder / f"{engine}.npz") for engine in ("der", "esnn")]
    der, esnn = (np.dstack([run["bars"][..., :2], run["rings"][..., 2]]) for run in runs)
    rms = np.sqrt(np.mean(np.sum((der - esnn) ** 2, axis=-1)))
    assert report["error"] == pytest.approx(rms / np.linalg.norm(der - der[0], axis=-1).max())
    assert 0 < report["error"] < 0.05
    seconds = [report[engine]["compute_seconds"] for engine in ("der", "esnn")]
    assert report["speedup"] == pytest.approx(seconds[0] / seconds[1])


def test_a_forgotten_unit_is_named_with_its_line(slinky):
    scenario = slinky.scenario(hanging(duration=0))
    slinky("check", scenario)
    assert slinky.errors == ""
    slip = slinky.scenario(hanging(duration=0, material={"youngs_modulus": 69, "density": 9000}))
    slinky("check", slip)
    assert re.match(r"warning: scenario.json:\d+: material.youngs_modulus: .*69 GPa", slinky.errors)
    assert "69 GPa" in slinky.json("run", slip)["warnings"][0]


def test_a_spring_has_the_rate_and_the_stress_of_the_handbook(slinky):
    force, coil, wire, active_turns = 20, 0.016, 0.002, 5.5
    example = ROOT / "examples/spring_rate.yaml"
    summary = slinky.json("run", example, "--stress", "--name", "rate", "--nodes", "-o", "a.npz")
    assert (summary["name"], summary["stable"], summary["warnings"]) == ("rate", True, [])
    run = np.load(slinky.folder / "a.npz")
    travel = 6 * 0.005 - run["nodes"][0, -1, 0]
    rate = 207e9 / 2.6 * wire**4 / (8 * coil**3 * active_turns)
    assert force / travel == pytest.approx(rate, rel=0.04)
    shear = 8 * force * coil / (np.pi * wire**3)
    assert np.median(run["stress"]) == pytest.approx(np.sqrt(3) * shear, rel=0.03)
    assert summary["peak_stress"]["shear"] == pytest.approx(shear, rel=0.15)


def test_the_example_walks_down_all_its_stairs(slinky):
    slinky("run", ROOT / "examples/stairs.yaml", "--engine", "esnn", "-o", "walk.npz")
    heights = np.load(slinky.folder / "walk.npz")["rings"][:, [-1, 0], 1]
    # The ends take turns to be the first on each tread.
    for step in range(1, 9):
        lead, other = heights.T[:: 1 if step % 2 else -1]
        assert ((lead < 0.025 - 0.15 * step) & (other > 0.1 - 0.15 * step)).any(), step


def test_a_rod_starts_from_given_nodes_and_velocities(slinky):
    rod = {
        **{name: hanging()[name] for name in ("section", "material")},
        "rod": {"line": {"to": [0.2, 0, 0], "edges": 2}},
        "start": {
            "nodes": [[0, 0, z] for z in (0, 0.1, 0.2)],
            "node_velocities": [["2 cm/s", 0, 0]] * 3,
        },
        "gravity": [0, 0, 0],
        "duration": 1,
    }
    slinky("run", slinky.scenario(rod), "-o", "rod.npz")
    assert np.load(slinky.folder / "rod.npz")["nodes"][-1, -1] == pytest.approx(
        [0.02, 0, 0.2], abs=1e-6
    )


def test_warnings_go_to_standard_error_too(slinky):
    overstretched = hanging(start={"span": 0.9}, last_end={"clamp": {}}, duration=0.01)
    summary = slinky.json("run", slinky.scenario(overstretched), "--engine", "esnn")
    assert summary["range_excess"] > 0
    assert f"warning: {summary['warnings'][0]}" in slinky.errors


@pytest.mark.parametrize("output", [[], ["-o", "never.npz", "-o", "never.pvd"]])
def test_ctrl_c_cancels_the_job_and_leaves_no_file(slinky, output):
    group = f"interrupted{len(output)}"
    process = slinky.start("run", slinky.scenario(endless()), "--group", group, *output)
    job = running_job(slinky, group)
    process.send_signal(signal.SIGINT)
    assert job in process.communicate(timeout=120)[1]
    assert process.returncode == 130
    assert "cancelled" in slinky.fails("wait", job)
    assert slinky.files() == ["scenario.json"]


def test_jobs_are_listed_cancelled_and_deleted_by_group(slinky):
    scenario = slinky.scenario(endless())
    jobs = [slinky("submit", scenario, "--group", "trio").strip() for _ in range(3)]
    assert [job["job"] for job in slinky.json("jobs", "--group", "trio")] == jobs[::-1]
    assert len(slinky("jobs", "--group", "trio", "--limit", 2).splitlines()) == 3
    assert "--limit 0" in slinky.errors
    assert "not ended" in slinky.fails("wait", jobs[0], "--timeout", 0.05)
    slinky("cancel", "--group", "trio")
    assert "3 of 3 jobs" in slinky.fails("wait", *jobs)
    slinky("delete", "--group", "trio")
    assert slinky.json("jobs", "--group", "trio") == []


def test_a_failed_job_exports_only_on_request(slinky):
    message = slinky.fails("run", slinky.scenario(endless()), "--time-limit", 1, "-o", "out.csv")
    job = re.search(r"job (\S+) failed", message).group(1)
    assert "--partial" in slinky.fails("export", job, "-o", "out.csv")
    assert slinky.files() == ["scenario.json"]
    slinky("export", job, "--partial", "-o", "out.csv")
    assert len(read_csv(slinky.folder / "out.csv")) == 8 * slinky.json("show", job)["frames"]


def test_a_terminal_gets_a_progress_bar_and_a_pipe_none(slinky):
    scenario = slinky.scenario(endless())
    assert "%" not in slinky.fails("run", scenario, "--time-limit", 0.3)
    screen, terminal = pty.openpty()
    slinky.env["TERM"] = "xterm"
    process = slinky.start("run", scenario, stderr=terminal)
    os.close(terminal)
    shown = b""
    while b"%" not in shown:
        shown += os.read(screen, 1000)
    process.terminate()
    process.communicate(timeout=120)
    os.close(screen)
    assert "░" in shown.decode(errors="ignore")


def test_models_go_down_and_up(slinky):
    slinky("model", "download", "slinky", "-o", "file")
    for version in (1, 2):
        assert slinky("model", "upload", "file", "--name", "copy") == f"copy@{version}\n"
    assert slinky.json("run", slinky.scenario(), "--model", "copy@1")["model"] == "copy@1"
    slinky("model", "download", "copy", "-o", "again")
    assert (slinky.folder / "again").read_bytes() == (slinky.folder / "file").read_bytes()
    assert "33 mm" in slinky("model", "show", "copy")
    slinky.fails("model", "upload", "scenario.json", "--name", "copy")
    slinky("model", "delete", "copy@1")
    assert [model["version"] for model in slinky.json("models", "copy")] == [2]


def test_refusals_name_file_line_and_field(slinky):
    slinky("init", "my.yaml")
    assert "--force" in slinky.fails("init", "my.yaml")
    path = slinky.folder / "my.yaml"
    path.write_text(path.read_text().replace("9000 kg", "-9000 kg"))
    line = 1 + path.read_text().split("-9000")[0].count("\n")
    for command in ("check", "run", "submit", "compare"):
        assert f"my.yaml:{line}: material.density: -9000" in slinky.fails(command, "my.yaml")
    assert "--set: slinky.cycels" in slinky.fails("run", "my.yaml", "--set", "slinky.cycels=4")
    assert "absent.yaml" in slinky.fails("run", "absent.yaml")


@pytest.mark.parametrize(
    "words, message",
    [
        (["rnu"], "did you mean run?"),
        (["run"], "SCENARIO is missing"),
        (["run", "a", "b"], "one argument too many"),
        (["run", "a", "--engin", "der"], "did you mean --engine?"),
        (["run", "a", "--engine", "esn"], "did you mean esnn?"),
        (["run", "a", "--priority", "high"], "not a whole number"),
        (["export", "a"], "--output is missing"),
        (["model"], "model download"),
    ],
)
def test_bad_usage_exits_with_2(slinky, words, message):
    assert message in slinky.fails(*words, code=2)


def test_every_command_has_help_and_a_place_in_the_manual(slinky):
    manual = (ROOT / "docs/cli.md").read_text()
    commands = re.findall(r"^  ([a-z]+(?: [a-z]+)?)  ", slinky("--help"), re.MULTILINE)
    assert {"run", "model upload"} < set(commands)
    for command in commands:
        assert f"Usage: slinky {command}" in slinky(*command.split(), "--help")
        assert f"`{command}" in manual


@pytest.mark.parametrize("preset, grams", [("paper", 101), ("steel", 215), ("plastic", 50)])
def test_presets_hang_with_their_weight(slinky, preset, grams):
    slinky("init", "my.yaml", "--preset", preset)
    at_rest = ["--set", "start.equilibrium=true", "--set", "duration=0"]
    force = slinky.json("run", "my.yaml", *at_rest)["first_reaction"]["force"][0]
    assert -1e3 * force / 9.8 == pytest.approx(grams, rel=0.02)


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.yaml")), ids=lambda p: p.stem)
def test_examples_run_as_check_foretells(slinky, example):
    brief = [example, "--set", "duration=20 ms", "--set", "frame_interval=5 ms"]
    assert slinky.json("run", *brief)["frames"] == slinky.json("check", *brief)["frames"] > 2


@pytest.mark.parametrize(
    "line, words",
    [
        ("slinky can", {"cancel"}),
        ("slinky --server run model do", {"download"}),
        ("slinky run a.yaml --eng", {"--engine"}),
        ("slinky run a.yaml --engine ", {"der", "esnn"}),
        ("slinky check --set material.d", {"material.density="}),
        ("slinky run ", set()),
    ],
)
def test_bash_completes(slinky, line, words):
    script = """source <("$0" completion bash); COMP_LINE=$1 COMP_POINT=${#1}
                _slinky "$0"; echo "${COMPREPLY[@]}" """
    offered = subprocess.check_output(["bash", "-c", script, BIN / "slinky", line], text=True)
    assert set(offered.split()) == words
