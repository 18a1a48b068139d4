import json
import os
import signal
from pathlib import Path

import pytest

from pithedge.solvers.mip import highs_solver
from pithedge_experiments import run_config

STUDY = Path(__file__).parents[2] / "faults" / "exact-ctrl-c" / "study.yaml"


@pytest.mark.usefixtures("lean")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["Ctrl-C", "SIGTERM"])
def test_a_signal_while_highs_works_leaves_a_checked_schedule(number, monkeypatch, tmp_path):
    take, endings = highs_solver._Best.take, []

    def signal_at_the_first_report(best, report):
        take(best, report)
        endings.append(report[2])
        if len(endings) == 1:
            os.kill(os.getpid(), number)

    monkeypatch.setattr(highs_solver._Best, "take", signal_at_the_first_report)
    with pytest.raises(KeyboardInterrupt, match="best so far of e"):
        run_config(STUDY, tmp_path)
    plan = json.loads((tmp_path / "summary.json").read_text())["plans"]["e"]
    assert "optimal" not in endings
    assert plan["stopped_by"] == "interrupted"
    assert 0 < plan["objective"] <= plan["bound"]
    assert (tmp_path / "plans" / "e" / "schedule.csv").exists()
