"""Makes the figures and plots of docs/validation.md and docs/performance.md."""
import argparse
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import rods
from workbench import CASES, COLOURS, ELASTIC, error_percent, example, own_server, read_columns

import slinky

FINE = {"der": {"nodes_per_cycle": 64, "time_step": 5e-4}}


def models(client: slinky.Client, _: argparse.Namespace) -> Any:
    """Both bundled networks, and three springs fitted to the same demonstration, against DER."""
    demonstration = example(client, "train76", ELASTIC, {"duration": 0.7})
    client.train("springs", demonstration, depth=0)
    names = {"springs": "springs", "paper": "paper", "bond": "slinky"}
    settings: dict[str, Any] = {"Elasticity alone": ELASTIC, "With contact and damping": {}}
    figure, grid = plt.subplots(1, 2, figsize=(8, 2.8), sharey=True)
    for axes, (title, setting) in zip(grid, settings.items()):
        scenarios = [example(client, case, setting, {"frame_interval": 0.05}) for case in CASES]
        references = [client.run(scenario) for scenario in scenarios]
        for place, (kind, model) in enumerate(names.items()):
            runs = [client.run(scenario, model=model) for scenario in scenarios]
            errors = list(map(error_percent, runs, references))
            print(f"{title}, {kind}:", *(f"{c} {e:.2f}%" for c, e in zip(CASES, errors)))
            places = np.arange(len(CASES)) + (place - 1) * 0.27
            axes.bar(places, errors, 0.25, color=COLOURS[kind], label=kind)
        axes.set(title=title, xticks=range(len(CASES)), xticklabels=list(CASES))
    grid[0].set_ylabel("Error against DER (%)")
    grid[0].legend()
    return figure


def resolution(client: slinky.Client, _: argparse.Namespace) -> Any:
    """DER at its default step, against 64 nodes a turn and a step of 0.5 ms."""
    figure, axes = plt.subplots(figsize=(5.5, 2.8))
    counts = [8, 12, 16, 24, 32]
    for case in CASES:
        setting = (ELASTIC, {"frame_interval": 0.05})
        reference = client.run(example(client, case, *setting, FINE))
        coarse = [example(client, case, *setting, {"der.nodes_per_cycle": n}) for n in counts]
        errors = [error_percent(client.run(scenario), reference) for scenario in coarse]
        print(f"{case}:", *(f"{n} nodes {e:.2f}%" for n, e in zip(counts, errors)))
        axes.loglog(counts, errors, "o-", label=case)
    axes.set(xlabel="Nodes a turn", ylabel="Error (%)", xticks=counts, xticklabels=counts)
    axes.set_xticks([], minor=True)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def cost(client: slinky.Client, _: argparse.Namespace) -> Any:
    """Error against CPU time on the training case, for several settings of each engine."""
    der = [{"nodes_per_cycle": n, "time_step": s} for n, s in [(8, 0.01), (8, 0.005), (12, 0.003)]]
    der += [{}, {"nodes_per_cycle": 32, "time_step": 0.001}]
    esnn: list[dict[str, Any]] = [{}, {"time_step": 0.001}, {"time_step": 0.00025}]
    sweeps = [("der", None, "der", der), ("bond", "slinky", "esnn", esnn)]
    sweeps.append(("paper", "paper", "esnn", esnn[:2]))
    setting = (ELASTIC, {"frame_interval": 0.1})
    reference = client.run(example(client, "train76", *setting, FINE))
    figure, axes = plt.subplots(figsize=(6, 3.2))
    for kind, model, field, choices in sweeps:
        scenarios = [example(client, "train76", *setting, {field: choice}) for choice in choices]
        runs = [client.run(scenario, model=model) for scenario in scenarios]
        points = [(r.job.compute_seconds / r.time[-1], error_percent(r, reference)) for r in runs]
        print(f"{kind}:", *(f"{s:.3g} s {e:.2f}%" for s, e in points))
        label = "DER" if kind == "der" else f"ESNN, {kind}"
        axes.loglog(*zip(*points), "o-", color=COLOURS[kind], label=label)
        axes.plot(*points[choices.index({})], "o", ms=12, mfc="none", color=COLOURS[kind])
    axes.set(xlabel="CPU seconds for a simulated second (ringed: defaults)", ylabel="Error (%)")
    axes.legend(loc="lower left")
    return figure


def drop(client: slinky.Client, arguments: argparse.Namespace) -> Any:
    """The fall of a steel Slinky on both engines, and on film if --film is given."""
    material = {"material.youngs_modulus": arguments.modulus} if arguments.modulus else {}
    scenario = example(client, "steel_drop", material, {"frame_interval": 0.001})
    client.train("steel", scenario, auto=True)
    film = read_columns(arguments.film) if arguments.film else None
    figure, axes = plt.subplots(figsize=(6, 3.4))
    for kind, model, style in (("der", None, "-"), ("bond", "steel", "--")):
        run = client.run(scenario, model=model)
        top, bottom = (run.bars[0, 0, 0] - run.bars[:, bar, 0] for bar in (0, -1))
        moved = run.time[np.argmax(bottom < bottom[0] - 0.04)]
        print(f"{kind}: hangs {-bottom[0]:.3f} m; the bottom has fallen 4 cm at {moved:.3f} s")
        delay = 0.0
        if film is not None:
            # The release falls between two frames of the film.
            delays = np.arange(26) / 1000
            tops = np.array([np.interp(film["t_s"] - late, run.time, top) for late in delays])
            misses = np.sqrt(np.mean((tops - film["top_m"]) ** 2, axis=1))
            delay = delays[misses.argmin()]
            print(f"{kind}: the top is off by {1e3 * misses.min():.1f} mm RMS")
        lines = axes.plot(run.time + delay, np.c_[top, bottom], style, color=COLOURS[kind])
        lines[0].set_label("DER" if kind == "der" else "ESNN")
    if film is not None:
        dots = axes.plot(film["t_s"], np.c_[film["top_m"], film["bottom_m"]], "k.", ms=4)
        dots[0].set_label("Film (Cross and Wheatland, 2012)")
    axes.set(xlabel="Time (s)", ylabel="Height of top and bottom (m)")
    axes.legend()
    return figure


STUDIES: dict[str, Callable[[slinky.Client, argparse.Namespace], Any]] = {
    study.__name__: study
    for study in (resolution, rods.cantilever, rods.buckling, rods.wire, drop, models, cost)
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="./run validate", description=__doc__)
    parser.add_argument("studies", nargs="*", metavar="STUDY", help=f"of {', '.join(STUDIES)}")
    parser.add_argument("-o", "--output", type=Path, default=Path("build"), help="a folder")
    parser.add_argument("--film", type=Path, help="for drop: a CSV of t_s, top_m and bottom_m")
    parser.add_argument("--modulus", help="for drop: instead of the handbook's, as in 198GPa")
    parser.add_argument("--tip", type=Path, help="for wire: another simulator's CSV of time and z")
    arguments = parser.parse_args()
    for name in set(arguments.studies) - set(STUDIES):
        parser.error(f"there is no study {name!r}; choose from {', '.join(STUDIES)}")
    warnings.simplefilter("ignore", slinky.SlinkyWarning)
    with own_server() as client:
        for name in arguments.studies or STUDIES:
            path = arguments.output / f"{name}.png"
            STUDIES[name](client, arguments).savefig(path)
            print(path)


if __name__ == "__main__":
    main()
