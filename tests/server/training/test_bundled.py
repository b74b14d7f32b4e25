"""The bundled models against DER, held near the errors that docs/validation.md gives."""
import re

import numpy as np
import pytest
from slinkyd import ROOT

CASES = ("train76", "span40", "hang40", "light76", "soft76")
# Instruction sets differ in the last bits, and DER's own error is a few tenths of a percent.
MARGIN = 1.25
SLACK_PERCENT = 0.1


def documented(row):
    page = (ROOT / "docs/validation.md").read_text()
    cells = re.search(rf"^\| {re.escape(row)} \|(.*)", page, re.MULTILINE).group(1)
    return dict(zip(CASES, map(float, re.findall(r"([\d.]+)%", cells)), strict=True))


def limit(model, case):
    return MARGIN * documented(f"`{model}`")[case] + SLACK_PERCENT


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("model", ["slinky", "paper"])
def test_a_bundled_model_is_as_good_as_documented(cli, model, case):
    elastic = ("--set", "contact=false", "--set", "damping=0", "--set", "frame_interval=0.05")
    scenario = ROOT / f"examples/{case}.yaml"

    def centres(*engine):
        cli.ok("run", scenario, *engine, *elastic, "-o", cli.folder / "bars.npz")
        return np.load(cli.folder / "bars.npz")["bars"][..., :2]

    # The page gives the bars' errors. `slinky compare` also counts motion out of the plane.
    der, esnn = centres("--engine", "der"), centres("--model", f"{model}@1")
    rms = np.sqrt(np.mean(np.sum((der - esnn) ** 2, axis=-1)))
    assert 0 < 100 * rms / np.linalg.norm(der - der[0], axis=-1).max() < limit(model, case)


def test_linear_springs_would_not_pass():
    springs = documented("Three linear springs")
    assert all(springs[case] > limit("slinky", case) for case in CASES)
    assert any(springs[case] > limit("paper", case) for case in CASES)
