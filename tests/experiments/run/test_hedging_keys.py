"""A config's keys for ph reach mpi-sppy."""

import pandas as pd
import pytest

pytestmark = pytest.mark.usefixtures("lean")

PLUGIN = """
from pathlib import Path

from mpisppy.convergers.converger import Converger
from mpisppy.extensions.extension import Extension

from pithedge_experiments import register


@register("noting")
class Noting(Extension):
    def post_everything(self):
        model = next(iter(self.opt.local_scenarios.values()))
        rho = {each.value for each in model._mpisppy_model.rho.values()}
        Path(self.opt.options["file"]).write_text(str(sorted(rho)))


@register("second")
class Second(Converger):
    def __init__(self, opt):
        self.opt = opt

    def is_converged(self):
        return self.opt._PHIter == 2
"""


def test_a_plugins_extension_and_converger_are_named_in_a_plan(pithedge, study):
    out, plugin, noted = (study.with_name(name) for name in ("out", "mine.py", "noted.txt"))
    plugin.write_text(PLUGIN)
    keys = f"extensions: [noting], converger: second, options: {{file: '{noted}'}}"
    plan = f"plans={{p: {{model: scenarios, rho: 250, seeding: 0, search: false, {keys}}}}}"
    ran = pithedge("run", study, "--out", out, "--plugin", plugin, "--set", plan)
    assert ran.status == 0, ran.err
    assert noted.read_text() == "[250.0]"
    history = pd.read_csv(out / "plans/p/history.csv")
    assert history["hedging_iteration"].dropna().tolist() == [0, 1]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ("extensions: [noting]", "there is no extension 'noting'; register"),
        ("converger: subprocess.Popen", "there is no converger 'subprocess.Popen'"),
        ("method: direct, rho: 5", "has an effect only with method ph"),
        ("solver: highs, seeding: 1", "need LP subproblems"),
    ],
)
def test_a_slip_is_refused_before_any_work(pithedge, study, keys, complaint):
    out = study.with_name("out")
    ran = pithedge("run", study, "--out", out, "--set", f"plans.p={{model: scenarios, {keys}}}")
    assert ran.status == 2
    assert complaint in " ".join(ran.err.split())
    assert not out.exists()
