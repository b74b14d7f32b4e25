#!/usr/bin/python3
"""Checks that the named C++ files include only from their own layer and those below it.

Within a layer, the includes between folders must form no cycle.
"""
import graphlib
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
INCLUDE = re.compile(r'^#include ["<]([^">]+)[">]', re.MULTILINE)

# What each layer may not include. The physics also stays clear of the API's messages and of SQL.
FORBIDDEN = {
    "core": ("proto/", "server/", "client/", "slinky/v1/", "google/protobuf/", "grpc", "sqlite"),
    "proto": ("server/", "client/"),
    "server": ("client/",),
    "client": ("server/",),
}


def folder(path: str) -> str:
    return "/".join(Path(path).parent.parts[:2])


def main(names: list[str]) -> int:
    faults = []
    uses: dict[str, set[str]] = {}
    for name in names:
        layer = name.split("/")[0]
        if layer not in FORBIDDEN:
            continue
        for included in INCLUDE.findall((ROOT / name).read_text()):
            if included.startswith((*FORBIDDEN[layer], "tests/")):
                faults.append(f"{name}: {layer}/ may not include {included}")
            elif (ROOT / included).is_file() and folder(included) not in (folder(name), layer):
                uses.setdefault(folder(name), set()).add(folder(included))
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as cycle:
        faults.append("these folders include each other: " + " <- ".join(cycle.args[1]))
    for fault in faults:
        print(fault)
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
