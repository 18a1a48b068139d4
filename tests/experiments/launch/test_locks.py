"""Locks where `flock` fails us: it excludes nobody on other GPFS nodes, and raises on a Cray."""

import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from pithedge.errors import InputError
from pithedge_experiments.launch import leases
from pithedge_experiments.launch.locks import Busy, locked
from pithedge_experiments.store.cache import Cache
from pithedge_experiments.store.folder import run_folder

fcntl = pytest.importorskip("fcntl")

HOLDER = """
import pathlib, sys
from pithedge_experiments.launch.locks import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True, params=["gpfs", "cray"])
def file_system(request, monkeypatch):
    def flock(*_):
        if request.param == "cray":
            raise OSError(524, "Unknown error 524")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(leases, "BEAT", 0.05)


def test_tasks_that_need_one_stage_make_it_once(tmp_path):
    made = []

    def work(folder):
        made.append(folder)
        time.sleep(0.2)
        return 7

    def task(number):
        cache = Cache(folder=tmp_path / "cache", ledger=tmp_path / f"ledger-{number}")
        return cache.kept("orebody", "orebody", 1, work)

    with ThreadPoolExecutor(6) as tasks:
        assert list(tasks.map(task, range(6))) == [7] * 6
    assert len(made) == 1


def test_sharers_admit_one_another_and_keep_out_a_sole_holder(tmp_path):
    lock = tmp_path / "lock"
    with locked(lock, shared=True), locked(lock, shared=True, patience=0):  # noqa: SIM117
        with pytest.raises(Busy), locked(lock, patience=0):
            pass
    assert list(tmp_path.iterdir()) == [lock]


@pytest.mark.parametrize("node", ["this", "another"])
def test_a_killed_holders_lock_is_taken_over(tmp_path, monkeypatch, node):
    lock, pipe = tmp_path / "lock", subprocess.PIPE
    with subprocess.Popen([sys.executable, "-c", HOLDER, lock], stdin=pipe, stdout=pipe) as holder:
        holder.stdout.readline()
        holder.kill()
    [ticket] = (tmp_path / "lock.holders").iterdir()
    if node == "another":
        monkeypatch.setattr(leases, "_machine", lambda: "other")
        os.utime(ticket, (0, time.time() - 2 * leases.SILENCE))
    with locked(lock, patience=0) as is_held:
        assert is_held()
        assert not ticket.exists()


def test_a_run_that_was_taken_for_dead_writes_nothing(tmp_path):
    with pytest.raises(InputError, match="took over"), run_folder(tmp_path) as folder:
        folder.write("summary.json", "late")
        [ticket] = tmp_path.glob(".pithedge/*.holders/*")
        ticket.unlink()
    assert not (tmp_path / "summary.json").exists()
