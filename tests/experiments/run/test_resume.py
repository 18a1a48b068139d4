"""Runs that are killed, interrupted or out of room. Each is a fork, which saves the imports."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest

from pithedge.errors import PithedgeError
from pithedge_experiments import run_config

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs a fork that is safe with threads"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
    pytest.mark.usefixtures("lean"),
]


def exit_status(work):
    if (child := os.fork()) == 0:
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def signalling(number, stage, least=0):
    def progress(name, done, total):
        if name == stage and done >= least:
            os.kill(os.getpid(), number)

    return progress


def visible(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and ".pithedge" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_run_killed_in_every_stage_in_turn_ends_as_an_unbroken_one(sampled, unbroken, results):
    out, stages = sampled.parent / "out", []
    for stage, least in [
        ("Indicator kriging cu", 0),
        ("Simulating", 0),
        ("baseline: search", 0),
        ("hedged: hedging", 2),
        ("hedged: search", 0),
    ]:
        kill = signalling(signal.SIGKILL, stage, least)
        assert exit_status(lambda kill=kill: run_config(sampled, out, progress=kill)) == -9, stage
    assert "plans/baseline/schedule.csv" in visible(out)

    def killed_while_files_are_put_in_place():
        replace = Path.replace

        def fatal(source, target):
            if target == out / "report.html":
                os.kill(os.getpid(), signal.SIGKILL)
            return replace(source, target)

        Path.replace = fatal
        run_config(sampled, out)

    assert exit_status(killed_while_files_are_put_in_place) == -9
    assert "summary.json" not in visible(out)

    run_config(sampled, out, progress=lambda stage, *_: stages.append(stage))
    assert stages == []
    assert results(out) == results(unbroken)
    assert visible(out).keys() == visible(unbroken).keys()


def test_sigterm_keeps_a_checked_schedule_and_the_next_run_finishes(sampled, unbroken, results):
    out, stop = sampled.parent / "out", signalling(signal.SIGTERM, "hedged: hedging", 2)
    with pytest.raises(KeyboardInterrupt, match="best so far of baseline, hedged"):
        run_config(sampled, out, progress=stop)
    summary = json.loads((out / "summary.json").read_text())
    assert summary["unfinished"] == ["hedged"]
    hedged = summary["plans"]["hedged"]
    assert hedged["stopped_by"] == "interrupted"
    assert 0 < hedged["objective"] <= hedged["bound"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL

    run_config(sampled, out)
    assert results(out) == results(unbroken)


def test_a_full_disk_leaves_the_earlier_run_whole(study):
    import resource

    out, baseline = study.parent / "out", "plans={baseline: {model: deterministic}}"
    run_config(study, out, [baseline])
    earlier = visible(out)

    def cramped():
        for room in (0, 2_000, 30_000):  # bytes: too few for anything, a stage, and the report
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
            with pytest.raises(PithedgeError, match="earlier results there are whole"):
                run_config(study, out, [baseline, "mine.cost=3"])

    assert exit_status(cramped) == 0
    assert visible(out) == earlier
    assert not list(out.rglob("*partial*"))
