"""A 40° pit in blocks of 20 × 20 × 2 m, whose exact cone holds 390 blocks of 1,600 t."""

import json
from pathlib import Path

import pytest

STUDY = Path(__file__).parents[2] / "faults" / "flat-blocks-vertical-walls" / "study.yaml"
SHAFT = "up to 90.0°, where 40° is asked for"


def test_flat_blocks_give_the_pit_of_the_exact_cone(pithedge, tmp_path):
    done = pithedge("pits", STUDY, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["ultimate_pit"]["tonnes"] == pytest.approx(624e3)
    assert "benches" not in done.out + done.err


@pytest.mark.usefixtures("lean")
@pytest.mark.parametrize("command", ["pits", "run"])
def test_the_findings_name_the_angle_that_too_few_benches_enforce(command, pithedge, tmp_path):
    done = pithedge(command, STUDY, "--out", tmp_path, "--set", "mine.slope.benches=8")
    assert done.status == 0
    assert SHAFT in done.out
