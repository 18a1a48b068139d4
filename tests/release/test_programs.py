"""The Python in each release's manual and examples runs as it was written."""

import runpy
import shutil

import pytest

from .folders import RELEASES

# The MineLib example reads a published instance. A generated one stands in, under its name.
STAND_INS = {
    "newman1.pcpsp": "inputs/small.pcpsp",
    "newman1.prec": "inputs/small.prec",
    "newman1_pcpsp.sol": "folders/solve/solution.sol",
}


@pytest.mark.parametrize(
    ("release", "program"),
    [
        pytest.param(release, program, id=f"{release.name}/{program.stem}")
        for release in RELEASES
        for program in sorted(release.glob("manual/*.txt"))
    ],
)
def test_a_released_manuals_python_runs_and_meets_its_closing_assertion(root, program):
    for name, file in STAND_INS.items():
        shutil.copyfile(file, name)
    source = program.read_text(encoding="utf-8")
    assert source.splitlines()[-1].startswith("assert ")
    exec(compile(source, program, "exec"), {})


def test_the_released_haulage_example_finds_that_fewer_trucks_cost_value(root, monkeypatch):
    monkeypatch.setattr("sys.argv", ["haulage_limit.py", "inputs/blocks.yaml"])
    names = runpy.run_path("examples/haulage_limit.py")
    assert 0 < names["limited"].objective < names["free"].objective
