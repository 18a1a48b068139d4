"""A solve that is killed, stopped or spread over ranks comes to the result of a plain one."""

import errno
import os
import pickle
import shutil
import subprocess
import sys
import sysconfig
import threading
from dataclasses import replace
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

from pithedge import Direct, Limit, ProgressiveHedging, chance_constrained, scenarios, solve
from pithedge.solvers.hedging import monitor
from pithedge.solvers.parallel.checkpoints import Checkpoint
from pithedge.solvers.search import search
from small_mines import random_mine

HEDGING = ProgressiveHedging(6, bundles=3)
COSTS = ["seconds", "hedging_seconds", "compute_seconds", "memory_mb"]


class Killed(Exception):
    pass


def hedge_long_and_search_briefly(setattr):
    setattr(monitor.HedgingMonitor, "_is_settled", lambda *_: False)
    setattr(monitor, "SAVING", 1e9)
    setattr(search.ScheduleSearch, "_recombine", lambda *_: None)
    setattr(search, "THOROUGH", 100)


@pytest.fixture(autouse=True)
def brisk(monkeypatch):
    hedge_long_and_search_briefly(monkeypatch.setattr)


def problem_of(kind="mean"):
    mine = random_mine(2, shape=(10, 8, 3), periods=3, realisations=5, routing="optimal")
    if kind == "chance":
        mill = replace(mine.destinations["mill"], tonnes=Limit(min=9e3, max=4e4), grades={})
        mine = mine.changed(destinations={"mill": mill})
        return chance_constrained(mine, confidence=0.7, guard=False)
    return scenarios(mine, cvar_weight=0.5 * (kind == "cvar"), probabilities=[1, 2, 3, 2, 1])


@cache
def unbroken(kind="mean", method=HEDGING):
    return solve(problem_of(kind), method)


def at(stage, done, act):
    def progress(now, count, total):
        if now == stage and count >= done:
            act()

    return progress


def kill():
    raise Killed


def assert_same(result, expected):
    assert (result.schedule.period == expected.schedule.period).all()
    assert (result.objective, result.bound) == (expected.objective, expected.bound)
    histories = (own.history.drop(columns=COSTS, errors="ignore") for own in (result, expected))
    pd.testing.assert_frame_equal(*histories, check_exact=True)


@pytest.mark.parametrize(("kind", "done"), [("mean", 2), ("mean", 5), ("cvar", 4), ("chance", 4)])
def test_killed_hedging_goes_on_from_its_last_iteration(kind, done, tmp_path):
    with pytest.raises(Killed):
        solve(problem_of(kind), HEDGING, checkpoint=tmp_path, progress=at("hedging", done, kill))
    told = []
    result = solve(
        problem_of(kind), HEDGING, checkpoint=tmp_path, progress=lambda *now: told.append(now)
    )
    assert next(now for now in told if now[0] == "hedging") == ("hedging", done - 1, 7)
    assert_same(result, unbroken(kind))
    assert result.history["seconds"].is_monotonic_increasing


@pytest.mark.parametrize("method", [Direct(), HEDGING])
def test_a_kill_in_the_search_loses_only_the_search(method, tmp_path):
    with pytest.raises(Killed):
        solve(problem_of(), method, checkpoint=tmp_path, progress=at("search", 0, kill))
    result = solve(problem_of(), method, checkpoint=tmp_path)
    assert_same(result, unbroken(method=method))
    told = set()
    solve(problem_of(), method, checkpoint=tmp_path, progress=lambda *now: told.add(now))
    assert not [now for now in told if now[0] in ("bound", "hedging") and 0 < now[1] < now[2]]


@pytest.mark.parametrize(("stage", "done"), [("bound", 30), ("hedging", 0), ("hedging", 3)])
def test_a_stop_gives_a_good_schedule_and_spoils_no_checkpoint(stage, done, tmp_path):
    stop = threading.Event()
    progress = at(stage, done, stop.set)
    stopped = solve(problem_of(), HEDGING, checkpoint=tmp_path, stop=stop, progress=progress)
    assert stopped.stopped_by == "interrupted"
    assert 0.9 * unbroken().objective < stopped.objective <= unbroken().bound
    assert stopped.bound >= unbroken().objective
    assert_same(solve(problem_of(), HEDGING, checkpoint=tmp_path), unbroken())


def test_checkpoints_of_another_problem_and_damaged_ones_are_passed_over(tmp_path, caplog):
    solve(problem_of("cvar"), HEDGING, checkpoint=tmp_path)
    assert_same(solve(problem_of(), HEDGING, checkpoint=tmp_path), unbroken())
    for file in tmp_path.iterdir():
        content = bytearray(file.read_bytes())
        content[len(content) // 2] ^= 1
        file.write_bytes(content)
    assert_same(solve(problem_of(), HEDGING, checkpoint=tmp_path), unbroken())
    assert "is damaged" in caplog.text


def test_a_full_disk_keeps_the_last_checkpoint(tmp_path, monkeypatch, caplog):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    Checkpoint(tmp_path / "step.zip").write(["old"])
    monkeypatch.setattr(os, "fsync", full)
    Checkpoint(tmp_path / "step.zip").write(["new"])
    assert Checkpoint(tmp_path / "step.zip").read() == "old"
    assert [file.name for file in tmp_path.iterdir()] == ["step.zip"]
    assert "could not be saved" in caplog.text


def test_ranks_give_the_same_bits_and_take_up_one_anothers_checkpoints(tmp_path):
    pytest.importorskip("mpi4py")
    mpiexec = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
    with pytest.raises(Killed):
        solve(problem_of(), HEDGING, checkpoint=tmp_path, progress=at("hedging", 3, kill))
    path = os.pathsep.join([str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH", "")])
    command = [mpiexec, "-n", "3", sys.executable, "-m", "mpi4py", __file__, tmp_path]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": path}, check=True, timeout=600)
    for rank in range(3):
        results = pickle.loads((tmp_path / f"{rank}.pickle").read_bytes())
        assert results["stopped"].stopped_by == "interrupted"
        assert_same(results["chance"], unbroken("chance"))
        assert_same(results["spare rank"], unbroken("cvar", ProgressiveHedging(6, bundles=2)))
        assert "needs a problem" in results["failure"]
    assert_same(solve(problem_of(), HEDGING, checkpoint=tmp_path), unbroken())


def on_ranks(folder):
    from mpi4py import MPI

    from pithedge import InputError
    from pithedge.ranks import Ranks

    hedge_long_and_search_briefly(setattr)
    ranks, stop, results = Ranks(MPI.COMM_WORLD), threading.Event(), {}

    def shared(kind, method=HEDGING, **options):
        return solve(problem_of(kind) if ranks.leads else None, method, ranks=ranks, **options)

    progress = at("hedging", 5, stop.set)
    results["stopped"] = shared("mean", checkpoint=folder, stop=stop, progress=progress)
    results["chance"] = shared("chance")
    results["spare rank"] = shared("cvar", ProgressiveHedging(6, bundles=2))
    try:
        solve(None, ranks=ranks)
    except InputError as error:
        results["failure"] = str(error)
    (folder / f"{ranks.rank}.pickle").write_bytes(pickle.dumps(results))


if __name__ == "__main__":
    on_ranks(Path(sys.argv[1]))
