from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture
def run(pithedge, study):
    """Run a config beside the small block model.

    It is given as text, by its name in `configs/`, or by the name of a folder in `tests/faults/`.
    """

    def command(config, *overrides, out="out"):
        if "\n" in config:
            (path := study.with_name("short.yaml")).write_text(config)
        elif config.endswith(".yaml"):
            path = ROOT / "configs" / config
        else:
            path = ROOT / "tests/faults" / config / "study.yaml"
        options = [part for override in overrides for part in ("--set", override)]
        ran = pithedge("run", path, "--out", study.parent / out, *options)
        ran.folder = study.parent / out
        ran.table = lambda name: pd.read_csv(ran.folder / name)
        return ran

    return command


@pytest.fixture
def no_report(monkeypatch):
    """Leave out the page, which takes most of the time of a small run."""
    monkeypatch.setattr("pithedge_experiments.run.summary.render_report", lambda *_, **__: "")
