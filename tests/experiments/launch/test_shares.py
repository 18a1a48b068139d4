"""A run on three ranks, none of which holds all the realisations, against one on a single rank."""

import json
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from pithedge_experiments import run_config

pytestmark = pytest.mark.skipif(not find_spec("mpi4py"), reason="the mpi extra is not installed")

PLAN, TEST = 11, 2  # more than the search's sample, and fewer than the ranks
BLIND = {"grade_control": {"error": 0.2}, "overhead": 5e3, "periods": 2}
PLANS = {
    "mean": {"model": "deterministic", "basis": "mean"},
    "hedged": {"model": "scenarios", "iterations": 3, "measures": ["gap"]},
    "closing": {"model": "scenarios", "method": "direct", "mine": {"overhead": 1e5}},
    "averse": {"model": "scenarios", "method": "direct", "cvar_weight": 0.5, "reduce_to": 9},
    "blind": {"model": "scenarios", "method": "direct", "mine": BLIND},
}
CHANGES = [
    f"realisations={{plan: {PLAN}, test: {TEST}}}",
    "finance={capital: 1e5, tax: 0.3}",
    f"plans={json.dumps(PLANS)}",
]

# Each rank notes the most realisations, and the most scenarios, that it ever had in one array.
SPY = """
import json, pathlib, sys
from mpi4py import MPI
from pithedge import Blocks, Ranks
from pithedge.problem import Feeds
from pithedge.solvers.search import search
from pithedge_experiments import run_config
from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.run.pipeline import run_orebody

most = {"realisations": 0, "scenarios": 0}
made, fed = Blocks.__post_init__, Feeds.__init__

def blocks(self):
    made(self)
    most["realisations"] = max(most["realisations"], self.realisation_count)

def feeds(self, held, *rest):
    fed(self, held, *rest)
    most["scenarios"] = max(most["scenarios"], len(held.allowed))

Blocks.__post_init__, Feeds.__init__ = blocks, feeds
search.THOROUGH, search.MANY, search.ScheduleSearch._recombine = 100, 8, lambda *_: None
study, out, ready, *changes = sys.argv[1:]
ranks = Ranks(MPI.COMM_WORLD)
run_config(study, out, changes, ranks=ranks)
run_orebody(load_orebody_config(ready), f"{out}-ready", ranks=ranks, shared=True)
pathlib.Path(f"{out}-{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(most))
"""


def test_ranks_hold_only_their_shares_and_give_the_results_of_one(
    sampled, study, results, monkeypatch
):
    table = pd.read_csv(study.with_name("blocks.csv"))
    table.loc[0, "cu_8"] = None  # which only the last rank reads
    table.to_csv(study.with_name("blocks.csv"), index=False)
    one, three = sampled.parent / "one", sampled.parent / "three"
    mpiexec = Path(sys.executable).with_name("mpiexec")
    command = [mpiexec, "-n", "3", sys.executable, "-m", "mpi4py", "-c", SPY, sampled, three]
    ran = subprocess.run([*command, study, *CHANGES], capture_output=True, text=True, timeout=900)
    assert ran.returncode == 0, ran.stderr
    ready = xr.load_dataset(f"{three}-ready/blocks.nc")
    columns = table.filter(like="cu_").fillna(0).to_numpy().T
    assert (ready["cu_sim"] == columns).all()
    assert ready["cu"].to_numpy() == pytest.approx(columns[:3].mean(axis=0))
    assert ran.stderr.count("to cu_8 are missing") == 3  # from Python, every rank prints

    monkeypatch.setattr("pithedge.solvers.search.search.THOROUGH", 100)
    monkeypatch.setattr("pithedge.solvers.search.search.MANY", 8)
    monkeypatch.setattr("pithedge.solvers.search.search.ScheduleSearch._recombine", lambda *_: None)
    run_config(sampled, one, CHANGES)

    assert results(three) == results(one)
    blocks = [xr.load_dataset(folder / "blocks.nc") for folder in (one, three)]
    xr.testing.assert_identical(*blocks)
    assert blocks[0].sizes["realisation"] == PLAN + TEST
    for name in ("geostat/summary.csv", "geostat/grade_tonnage.csv"):
        assert (three / name).read_text() == (one / name).read_text()
    for rank in range(3):
        most = json.loads(Path(f"{three}-{rank}.json").read_text())
        assert 3 <= most["realisations"] <= 4
        assert 3 <= most["scenarios"] <= 8

    stages = []
    run_config(sampled, three, CHANGES, progress=lambda stage, *_: stages.append(stage))
    assert stages == []  # one rank takes up what three have kept
    assert results(three) == results(one)
