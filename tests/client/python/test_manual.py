"""Runs the Python that the manual shows, as one program."""
import re

import numpy as np
import pytest
import slinky
from slinkyd import ROOT

# Other tests plot and train, and a cluster's addresses are the reader's.
LEFT_OUT = ("matplotlib", "client.train", "node1")


@pytest.mark.filterwarnings("error::slinky.SlinkyWarning")
def test_the_manual_runs_without_a_warning(client, folder, monkeypatch):
    (folder / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(folder)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    names = {"np": np, "slinky": slinky, "client": client}
    for block in blocks:
        if not any(word in block for word in LEFT_OUT):
            exec(block, names)
    assert (folder / "stiff.glb").read_bytes().startswith(b"glTF")
    assert names["poses"].grad.numpy() == pytest.approx(names["gradient"].first_clamp)
