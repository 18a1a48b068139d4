"""mpi-sppy's own driver, run on a study."""

import re
import shutil
import subprocess
import sys
import sysconfig

import pytest
from mpisppy.utils.config import Config

from pithedge import Exact, evaluate, scenarios, solve
from pithedge_experiments import load_study, scenario_creator
from pithedge_experiments.schedule_file import read_schedule

SMALLER = ["mine.periods=2", "mine.tonnes.max=[2e3,2e3]", "destinations.mill.tonnes.max=1500"]


def test_the_spokes_bracket_the_optimum_and_their_schedule_has_the_value_they_claim(study):
    pytest.importorskip("mpi4py")
    mpiexec = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
    driver = [mpiexec, "-n", "3", sys.executable, "-m", "mpi4py", "-m", "mpisppy.generic_cylinders"]
    options = "--module-name pithedge_experiments.scenario_creator --study study.yaml "
    options += "--solver-name highs --max-iterations 3 --lagrangian --xhatshuffle --schedule a.csv"
    ran = subprocess.run(
        [*driver, *options.split(), "--overrides", " ".join(SMALLER)],
        cwd=study.parent,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert ran.returncode == 0, ran.stderr
    figures = re.findall(r"(\d+\.\d{4}) +(\d+\.\d{4}) +\d+\.\d+%", ran.stdout)
    bound, incumbent = map(float, figures[-1])
    mine = load_study(study, SMALLER).mine()
    optimum = solve(scenarios(mine), Exact(gap=0)).objective
    assert 0.9 * optimum < incumbent <= optimum + 0.01 <= bound * (1 + 2e-4)
    schedule = read_schedule(study.parent / "a.csv").checked(mine)
    assert evaluate(schedule, mine).npv_mean == pytest.approx(incumbent, rel=2e-4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"study": None}, "--study"),
        ({"plan": "baseline"}, "no plan baseline of model scenarios; choose from hedged"),
        ({"num_scens": 4}, "has 3 scenarios"),
        ({"overrides": ["plans.hedged.cvar_weight=0.5"]}, "cvar_weight binds"),
        ({"overrides": ["mine.period=2"]}, "mine.period"),
    ],
)
def test_what_cannot_be_posed_is_refused_in_a_sentence(study, options, message):
    cfg = Config()
    scenario_creator.inparser_adder(cfg)
    for name, value in ({"study": str(study)} | options).items():
        cfg[name] = value
    with pytest.raises(SystemExit, match=message):
        scenario_creator.kw_creator(cfg)


def test_the_first_scenarios_share_all_the_probability(study):
    weighted = ["plans.hedged.probabilities=[1, 3, 4]"]
    model = scenario_creator.scenario_creator("scenario1", study, overrides=weighted, num_scens=2)
    assert model._mpisppy_probability == pytest.approx(0.75)
