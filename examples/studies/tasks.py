"""Runs the code of docs/tasks.md as it is written, and keeps its pictures."""
import argparse
import contextlib
import json
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import matplotlib
from workbench import EXAMPLES

PAGE = EXAMPLES.parent / "docs/tasks.md"


def run_page() -> dict[str, Any]:
    """Gives the variables that its Python blocks leave behind."""
    variables: dict[str, Any] = {}
    for language, code in re.findall(r"^```(python|sh)\n(.*?)^```", PAGE.read_text(), re.M | re.S):
        if language == "python":
            exec(code, variables)
        else:
            subprocess.run(["bash", "-eu", "-c", code], check=True)
    return variables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=PAGE.parent / "images")
    output = parser.parse_args().output.resolve()
    matplotlib.rcParams["figure.figsize"] = (5.2, 2.6)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        # The page starts a private server, which must not be the user's own.
        os.environ["SLINKY_HOME"] = folder
        os.environ.pop("SLINKY_SERVER", None)
        Path("examples").symlink_to(EXAMPLES)
        try:
            variables = run_page()
        finally:
            subprocess.run(["slinky", "server", "stop"], capture_output=True)
        for picture in Path().glob("*.png"):
            shutil.copy(picture, output)
    figures = {name: value for name, value in variables.items() if isinstance(value, float)}
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
