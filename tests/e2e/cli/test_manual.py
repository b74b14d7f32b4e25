"""Runs the `slinky` commands that the README and the manual show, a page in one shell."""
import re
import subprocess

import pytest
from slinkyd import BIN, ROOT

PAGES = ["README.md", "docs/cli.md", "docs/formats.md", "docs/scenarios.md"]
COMMAND = re.compile(r"(\w+=\$\()?(build/bin/)?slinky ")


def commands_of(page):
    """All but those that name a server of the reader's."""
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL)
    lines = "".join(blocks).replace("\\\n", "").splitlines()
    return [line for line in lines if COMMAND.match(line) and "--server" not in line]


def test_the_pages_show_commands():
    assert sum(len(commands_of(page)) for page in PAGES) > 10


@pytest.mark.parametrize("page", PAGES)
def test_commands_work_as_shown(alone, page):
    (alone.folder / "examples").symlink_to(ROOT / "examples")
    (alone.folder / "build").mkdir()
    (alone.folder / "build/bin").symlink_to(BIN)
    env = alone.env | {"PATH": f"{BIN}:{alone.env['PATH']}"}
    script = "\n".join(["set -eux -o pipefail", *commands_of(page)])
    subprocess.run(["bash", "-c", script], cwd=alone.folder, env=env, check=True, timeout=800)
