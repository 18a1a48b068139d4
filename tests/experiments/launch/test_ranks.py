"""Real MPI jobs. Each pays for its imports once a rank, so each tests several things."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from pithedge_experiments.launch.cores import fair_share, thread_limits, usable_cores

needs_mpi = pytest.mark.skipif(find_spec("mpi4py") is None, reason="the mpi extra is not installed")

# Python imports this as it starts, so it reaches ranks that pithedge itself launches.
SPY = """
import atexit, os, pathlib, sys

def tell():
    from numba import config
    simulated = "gstools" in sys.modules
    told = pathlib.Path(__file__).with_name(f"rank-{os.environ['PMI_RANK']}")
    told.write_text(f"{config.NUMBA_NUM_THREADS} {simulated}")

if "PMI_RANK" in os.environ:
    atexit.register(tell)
"""

FAULTY = """

from pithedge_experiments import cli

@cli.app.command()
def faulty(context: cli.typer.Context):
    world = context.obj.world
    if world.rank == 1:
        raise ValueError("a fault on one rank")
    world.communicator.Barrier()

cli.main()
"""


def command(*arguments, **environment):
    return subprocess.run(
        list(map(str, arguments)),
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=600,
    )


def pithedge(*arguments, **environment):
    return command(sys.executable, "-m", "pithedge_experiments", *arguments, **environment)


@needs_mpi
def test_two_ranks_share_the_work_and_the_cores_and_give_the_results_of_one(
    sampled, unbroken, results
):
    folder = sampled.parent
    (folder / "sitecustomize.py").write_text(SPY)
    lone = "plans.lone={model: scenarios, reduce_to: 1, iterations: 1}"  # fewer than the ranks
    ran = pithedge(
        *("run", sampled, "--out", folder / "out", "--ranks", 2, "--set", lone),
        PYTHONPATH=str(folder),
    )
    assert ran.returncode == 0, ran.stderr
    assert (ran.stdout.count("Report:"), ran.stderr.count("baseline: model")) == (1, 1)

    two = results(folder / "out")
    assert two.pop("lone")
    two["figures"].pop()
    assert two == results(unbroken)
    for rank in (0, 1):
        threads, simulated = (folder / f"rank-{rank}").read_text().split()
        assert int(threads) <= max(len(usable_cores()) // 2, 1)
        assert simulated == "True"


@needs_mpi
def test_an_exception_on_one_rank_ends_the_job_with_its_message():
    mpiexec = Path(sys.executable).with_name("mpiexec")
    ran = command(mpiexec, "-n", 2, sys.executable, "-c", FAULTY, "faulty")
    assert ran.returncode == 1
    assert "Error on rank 1: ValueError: a fault on one rank" in ran.stderr


@needs_mpi
@pytest.mark.parametrize("size", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_copies_that_would_each_be_rank_0_are_refused(study, size):
    ran = pithedge("run", study, "--out", study.parent / "out", **{size: "4"})
    assert ran.returncode == 2
    assert "started 4 copies of pithedge, but each is alone" in ran.stderr
    assert not (study.parent / "out").exists()


def test_copies_without_mpi4py_are_told_what_to_install(study):
    (study.parent / "mpi4py.py").write_text("raise ImportError('absent')")
    ran = pithedge("run", study, "--out", "out", PMI_SIZE="2", PYTHONPATH=str(study.parent))
    assert ran.returncode == 2
    assert "pithedge[mpi]" in ran.stderr


@pytest.mark.parametrize(
    ("everyones", "threads"),
    [
        ([range(8)] * 2, 4),
        ([range(8)] * 3, 2),
        ([range(2)] * 5, 1),
        ([range(4), range(4, 8)], 4),
    ],
)
def test_the_ranks_of_a_node_divide_the_cores_that_they_share(everyones, threads):
    assert fair_share(everyones[0], everyones) == threads


def test_a_lower_thread_count_in_the_environment_stands(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    limits = thread_limits(4)
    assert (limits["NUMBA_NUM_THREADS"], limits["OMP_NUM_THREADS"]) == ("2", "4")
