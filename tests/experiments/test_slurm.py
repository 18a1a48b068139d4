"""What a script says. launch/test_cluster.py runs scripts through a real Slurm."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs bash")


def submit(script, srun, **environment):
    """Run the script as sbatch would, with a shell script standing in for srun."""
    stand_in = script.parent / "bin" / "srun"
    stand_in.parent.mkdir()
    stand_in.write_text(f"#!/bin/bash\n{srun}\n")
    stand_in.chmod(0o755)
    path = f"{stand_in.parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | environment | {"PATH": path}
    return subprocess.run(script, cwd=script.parent, env=variables, capture_output=True, text=True)


def directives(script):
    lines = script.read_text().splitlines()
    return [line.removeprefix("#SBATCH ") for line in lines if line.startswith("#SBATCH")]


def test_an_array_asks_for_its_cores_and_holds_each_rank_to_them(pithedge, study):
    script = study.parent / "job.sh"
    study.write_text(study.read_text() + "sweep: {grid: {seed: [1, 2, 3]}}\n")
    options = ["--ranks", 4, "--threads", 2, "--at-once", 2, "--time", "1-00"]
    pithedge("slurm", study, "--out", study.parent / "out", "--script", script, *options)
    asked = directives(script)
    assert {"--array=1-3%2", "--ntasks=4", "--cpus-per-task=2", "--signal=TERM@300"} <= set(asked)
    received = submit(script, 'echo "$@" $NUMBA_NUM_THREADS', SLURM_ARRAY_TASK_ID="3").stdout
    assert received.split()[-3:] == ["--variant", "3", "2"]


@pytest.mark.parametrize(
    ("setup", "kind"),
    [("export SLURM_MPI_TYPE=pmix", "pmix"), ("export MPI4PY_LIBMPI=libmpi.so.40", "")],
)
def test_a_sites_own_mpi_is_not_started_as_the_mpich_wheel(pithedge, study, setup, kind):
    script = study.parent / "job.sh"
    pithedge("slurm", study, "--out", "out", "--script", script, "--ranks", 2, "--setup", setup)
    assert submit(script, 'echo "<$SLURM_MPI_TYPE>"', SLURM_MPI_TYPE="").stdout == f"<{kind}>\n"


@pytest.mark.parametrize(
    "option",
    [
        ("--time", "soon"),
        ("--partition", "a\nexit 9"),
        ("--sbatch", "qos=a\nexit 9"),
        ("--memory", "lots"),
        ("--set", "mine.period=3"),
    ],
)
def test_a_slip_is_refused_before_it_waits_in_the_queue(pithedge, study, option):
    ran = pithedge("slurm", study, "--out", study.parent / "out", *option)
    assert (ran.status, ran.out) == (2, "")
    assert option[0] in ran.err


def test_a_script_that_is_not_ours_is_not_replaced(pithedge, study):
    before = study.read_text()
    assert pithedge("slurm", study, "--out", "out", "--script", study).status == 2
    assert study.read_text() == before


def test_a_job_does_not_inherit_the_shell_that_submitted_it(pithedge, study):
    script = study.parent / "job.sh"
    pithedge("slurm", study, "--out", study.parent / "out", "--script", script)
    inherited = {"SLURM_PTY_PORT": "40001", "SLURM_STEP_NUM_TASKS": "1", "PMI_RANK": "0"}
    seen = submit(script, "compgen -e", SLURM_JOB_ID="7", **inherited).stdout.split()
    assert "SLURM_JOB_ID" in seen
    assert inherited.keys().isdisjoint(seen)


def test_a_sweep_of_over_1000_fits_a_default_array(pithedge, study):
    script, grid = study.parent / "job.sh", {"seed": [*range(91)], "mine.cost": [*range(11)]}
    study.write_text(f"{study.read_text()}sweep: {{grid: {grid}}}\n")
    pithedge("slurm", study, "--out", study.parent / "out", "--script", script)
    assert "--array=1-1000" in directives(script)
