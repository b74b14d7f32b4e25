"""The bundled models against DER, held near the errors that docs/validation.md gives."""
import json
import re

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
    report = json.loads(cli.ok("compare", scenario, "--model", f"{model}@1", *elastic, "--json"))
    assert 0 < 100 * report["error"] < limit(model, case)


def test_linear_springs_would_not_pass():
    springs = documented("Three linear springs")
    assert all(springs[case] > limit("slinky", case) for case in CASES)
    assert any(springs[case] > limit("paper", case) for case in CASES)
