"""A small block model with realisations, and the command line, for tests of whole studies."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from pithedge_experiments.cli import main

STUDY = """\
name: small
deposit:
  block_size: [10, 10, 10]
  grades:
    cu: {realisations: "cu_*", unit: "%"}
  blocks: blocks.csv
realisations: {plan: 3, test: 5}
mine:
  slope: {pattern: "1:5"}
  periods: 3
  discount_rate: 0.1
  cost: 2
  tonnes: {max: 20e3}
destinations:
  mill:
    cost: 10
    products:
      cu: {price: 5000, recovery: 0.8}
    tonnes: {max: 9e3}
plans:
  baseline: {model: deterministic}
  hedged: {model: scenarios, iterations: 4}
"""


def write_study(folder):
    """A 6 × 5 × 3 model of 1,000 t blocks, with 8 realisations."""
    z, y, x = np.mgrid[:3, :5, :6].reshape(3, -1) * 10.0 + 5
    blocks = pd.DataFrame({"x": x + 1000, "y": y + 2000, "z": z, "tonnes": 1000.0})
    rng = np.random.default_rng(1)
    trend = 0.9 * np.exp(-((x - 30) ** 2 + (y - 25) ** 2) / 500)
    for realisation in range(1, 9):
        blocks[f"cu_{realisation}"] = (trend * rng.lognormal(0, 0.6, len(x))).round(3)
    blocks.to_csv(folder / "blocks.csv", index=False)
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path)


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """The run folder of the small study. Its config and blocks are in the folder above."""
    study = write_study(tmp_path_factory.mktemp("finished"))
    with pytest.raises(SystemExit, match="0"):
        main(["run", str(study), "--out", str(study.parent / "out")])
    return study.parent / "out"


@pytest.fixture
def pithedge(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as exit:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=exit.value.code, out=out, err=err)

    return command
