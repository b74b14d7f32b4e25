"""Repeats the paper's experiments, and writes them up as one HTML page.

Both architectures learn from the first 0.7 s of the training case, without contact or damping.
They then run all five cases, with both, against DER.
"""
import argparse
import base64
import html
import io
import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Any

import matplotlib.pyplot as plt
from workbench import CASES, COLOURS, ELASTIC, error_percent, example, own_server

import slinky

ARCHITECTURES = {"bond": "Bond network", "paper": "Paper's network"}
# The times of the paper's figure 4, which gives none for the last two cases. None is "at rest".
SNAPSHOTS: dict[str, list[float | None]] = {
    "span40": [0.53, 1.43, None],
    "hang40": [0.2, 0.53, None],
}
USUAL_SNAPSHOTS: list[float | None] = [0.45, 2.03, 2.5]
PAGE = Template(Path(__file__).with_name("report.html").read_text())


@dataclass
class Case:
    """Runs by "der" or by architecture."""

    name: str
    moving: dict[str, slinky.Run]
    resting: dict[str, slinky.Run]
    seconds: dict[str, float]


def run_case(client: slinky.Client, name: str) -> Case:
    scenario = example(client, name, {"frame_interval": 0.01})
    at_rest = example(client, name, {"start.equilibrium": True, "duration": 0})
    # Writing frames would be most of ESNN's cost, so time is taken on a run with few.
    sparse = example(client, name, {"frame_interval": scenario.duration / 10})
    case = Case(name, {}, {}, {})
    for kind in ("der", *ARCHITECTURES):
        model = None if kind == "der" else f"reproduced-{kind}"
        case.moving[kind] = client.run(scenario, model=model, nodes=True)
        case.resting[kind] = client.run(at_rest, model=model, nodes=True)
        case.seconds[kind] = client.run(sparse, model=model).job.compute_seconds
    return case


def image(figure: Any, description: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150)
    plt.close(figure)
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="{html.escape(description)}" src="data:image/png;base64,{data}">'


def snapshots(case: Case) -> str:
    times = SNAPSHOTS.get(case.name, USUAL_SNAPSHOTS)
    figure, grid = plt.subplots(2, len(times), figsize=(9, 5.2), sharex=True, sharey=True)
    vertical = case.moving["der"].job.simulation.scenario.gravity[0] > 0
    for row, (architecture, title) in zip(grid, ARCHITECTURES.items()):
        row[0].set_ylabel(f"{title}\nheight (m)")
        for axes, time in zip(row, times):
            for kind, width in (("der", 1.6), (architecture, 0.6)):
                run = case.resting[kind] if time is None else case.moving[kind]
                x, y, _ = run.nodes[abs(run.time - (time or 0)).argmin()].T
                style = {"color": COLOURS[kind], "lw": width, "alpha": 0.4 if kind == "der" else 1}
                axes.plot(*((y, -x) if vertical else (x, y)), **style)
            axes.set_aspect("equal")
            if vertical:
                axes.set_xlim(-0.25, 0.25)
    for axes, time in zip(grid[0], times):
        axes.set_title("At rest" if time is None else f"{time:.2f} s")
    return image(figure, f"{CASES[case.name]}: each network drawn over DER")


def losses(histories: dict[str, list[Any]]) -> str:
    figure, grid = plt.subplots(1, 2, figsize=(9, 2.8))
    for architecture, history in histories.items():
        reports = [report for report in history if report.HasField("loss")]
        for axes, rollouts in zip(grid, (False, True)):
            stage = [report for report in reports if (report.window > 0) == rollouts]
            steps, values = [r.step for r in stage], [r.loss for r in stage]
            label = ARCHITECTURES[architecture]
            axes.semilogy(steps, values, color=COLOURS[architecture], lw=1, label=label)
    grid[0].set(title="Matching forces", xlabel="Step", ylabel="Loss")
    grid[1].set(title="Through the ODE solver, on growing windows", xlabel="Epoch")
    grid[0].legend()
    return image(figure, "The training loss of both networks")


def table_row(case: Case) -> str:
    cells = [f"{error_percent(case.moving[a], case.moving['der']):.2f}%" for a in ARCHITECTURES]
    cells.append(f"{case.seconds['der']:.2f} s")
    ratios = [case.seconds["der"] / case.seconds[a] for a in ARCHITECTURES]
    cells += [f"{ratio:.{0 if ratio >= 10 else 1}f}×" for ratio in ratios]
    return f"<tr><th>{CASES[case.name]}<td>" + "<td>".join(cells)


def section(case: Case) -> str:
    notes = [
        f"<p class=note>{title}: {html.escape(warning)}"
        for architecture, title in ARCHITECTURES.items()
        for warning in case.moving[architecture].warnings
    ]
    return f"<h3>{CASES[case.name]}</h3>{snapshots(case)}{''.join(notes)}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run reproduce", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("build/reproduce.html"))
    parser.add_argument("--matching-steps", type=int, help="instead of the recipe's")
    parser.add_argument("--epochs", type=int, help="instead of the recipe's")
    arguments = parser.parse_args()
    settings = {name: getattr(arguments, name) for name in ("matching_steps", "epochs")}
    settings = {name: value for name, value in settings.items() if value is not None}
    warnings.simplefilter("ignore", slinky.SlinkyWarning)  # The page shows them.

    histories: dict[str, list[Any]] = {architecture: [] for architecture in ARCHITECTURES}
    with own_server() as client:
        demonstration = example(client, "train76", ELASTIC, {"duration": 0.7})
        for kind, history in histories.items():
            print(f"Training the {kind} network", file=sys.stderr)
            name, report = f"reproduced-{kind}", history.append
            client.train(name, demonstration, architecture=kind, on_progress=report, **settings)
        print("Running the five cases", file=sys.stderr)
        cases = [run_case(client, name) for name in CASES]
    rows, sections = "\n".join(map(table_row, cases)), "\n".join(map(section, cases))
    page = PAGE.substitute(rows=rows, losses=losses(histories), sections=sections)
    arguments.output.write_text(page)
    print(arguments.output)


if __name__ == "__main__":
    main()
