#!/usr/bin/python3
"""Runs clang-tidy on the named files, and skips those that passed before with the same inputs.

A file's inputs are its compile flags, .clang-tidy, and the text of all that it includes from the
checkout. Passes are remembered in the user's cache folder, so checkouts share them.
"""
import hashlib
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "slinky-tidy"
INCLUDE = re.compile(r'^#include "([^"]+)"', re.MULTILINE)


def clang_flags(command: str) -> list[str]:
    """The flags of a g++ command that matter to clang: no output and no precompiled header."""
    words = iter(shlex.split(command)[1:])
    flags = []
    for word in words:
        if word in ("-o", "-c", "-include"):
            next(words)
        elif word == "-isystem":
            flags += [word, next(words)]
        elif word.startswith(("-D", "-I", "-std", "-Wall", "-Wextra", "-Wno-")):
            flags.append(word)
    return flags


def with_includes(source: Path) -> list[Path]:
    found = [source]
    for path in found:
        for name in INCLUDE.findall(path.read_text()):
            if (ROOT / name).is_file() and ROOT / name not in found:
                found.append(ROOT / name)
    return found


def passes(source: Path, flags: list[str]) -> bool:
    if re.search(r"^#include <(ATen|torch)/", source.read_text(), re.MULTILINE):
        # Clang rejects LibTorch's headers as C++20. Ours use a little of it, as an extension.
        flags = [*flags, "-std=c++17", "-Wno-c++20-extensions"]
    digest = hashlib.sha256(" ".join(flags).replace(str(ROOT), "").encode())
    for path in [ROOT / ".clang-tidy", *with_includes(source)]:
        digest.update(path.read_bytes())
    stamp = CACHE / digest.hexdigest()
    if stamp.exists():
        return True
    headers = f"--header-filter=^{re.escape(str(ROOT))}/(core|server|client|proto|tests|examples)/"
    command = ["clang-tidy", "--quiet", headers, str(source), "--", *flags]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
        return False
    stamp.touch()
    return True


def main(names: list[str]) -> int:
    CACHE.mkdir(parents=True, exist_ok=True)
    entries = json.loads((BUILD / "compile_commands.json").read_text())
    commands = {Path(entry["file"]): clang_flags(entry["command"]) for entry in entries}
    # Fuzz targets and examples of installed use are built apart from the rest.
    usual = ["-std=c++20", f"-I{ROOT}", "-isystem", "/usr/include/eigen3"]
    usual += ["-isystem", str(BUILD / "generated")]
    sources = [ROOT / name for name in names]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(lambda path: passes(path, commands.get(path, usual)), sources))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
