"""Jobs over real sockets and through a real Slurm, on the two hosts that conftest.py makes.

Slurm looks at time limits only every 30 seconds. So the job that is to meet its limit is submitted
by the first test and judged by the last, and the others run meanwhile.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from pithedge_experiments import run_config
from pithedge_experiments.cli import main
from pithedge_experiments.config import registry

MPIEXEC = Path(sys.executable).with_name("mpiexec")
pytestmark = pytest.mark.skipif(not MPIEXEC.exists(), reason="the mpi extra is not installed")

AWKWARD = "a b; touch marker $(touch marker) `touch marker` 'c' \"d\" %j"
LOOPBACK = "MPIR_CVAR_NOLOCAL=1 MPIR_CVAR_CH4_NETMOD=ofi FI_PROVIDER=tcp FI_TCP_IFACE=lo"

SKIPPED = [  # they take most of the time of a small run, and only one rank does them
    "pithedge_experiments.report.scoreboard._chapters",
    "pithedge_experiments.run.exports.Exports.files",
    "pithedge.solvers.search.search.ScheduleSearch._solve_whole",
    "pithedge.solvers.search.search.ScheduleSearch._recombine",
]

# Each rank says where it is. While there is a file named `hold`, the job stands still in the midst
# of hedging.
PLUGIN = """
import os, pathlib, socket, sys
from unittest.mock import patch

from pithedge import Rule
from pithedge_experiments import register

@register("nothing")
class Nothing(Rule):
    def terms(self, mine):
        return []

def prefixed(progress, name):
    def held(stage, done, total):
        progress(f"{name}: {stage}", done, total)
        if stage == "hedging" and done >= 2 and (here / "hold").exists():
            (here / "held").touch()
            while (here / "hold").exists() and not STOP.wait(0.1):
                pass
    return held

if "pytest" not in sys.modules:
    from pithedge_experiments.launch.interrupts import STOP

    here = pathlib.Path(__file__).parent
    rank = os.environ.get("PMI_RANK")
    (here / f"rank-{rank}").write_text(f"{socket.gethostname()} {os.getpid()}")
    patch("pithedge_experiments.run.planning.prefixed", prefixed).start()
    for name in SKIPPED:
        patch(name, lambda *_: []).start()
"""


class Work:
    """A user's folder, with a copy of the small study."""

    def __init__(self, cluster, folder, alone):
        self.cluster, self.folder, self.out = cluster, folder, folder / AWKWARD
        self.study, self.script = folder / "study.yaml", folder / "job.sh"
        for name in ("study.yaml", "blocks.csv"):
            shutil.copy(alone.parent / name, folder)
        (folder / "plugin.py").write_text(f"{SKIPPED = }{PLUGIN}")
        self.arguments = [self.study, "--out", self.out, "--plugin", folder / "plugin.py"]

    def hold(self, holding=True):
        (self.folder / "held").unlink(missing_ok=True)
        (self.folder / "hold").unlink(missing_ok=True)
        if holding:
            (self.folder / "hold").touch()

    def is_held(self):
        return (self.folder / "held").exists()

    def ranks(self):
        """The host and process id of each."""
        return [file.read_text().split() for file in sorted(self.folder.glob("rank-*"))]

    def write_script(self, *options):
        with pytest.raises(SystemExit, match="0"):
            main(list(map(str, ["slurm", *self.arguments, "--script", self.script, *options])))
        registry.ENTRIES.clear()
        registry.FILES.clear()

    def submit(self, *within):
        command = [*within, "sbatch", "--parsable", self.script]
        said = self.cluster.run("node1", *command, cwd=self.folder)
        return said.split()[-1]

    def states(self, job):
        """Those of the job, or of each task of an array, if all have ended."""
        shown = self.cluster.run("node1", "scontrol", "show", "job", job)
        states = sorted(re.findall(r"JobState=(\w+)", shown))
        return states if {"PENDING", "RUNNING", "COMPLETING"}.isdisjoint(states) else []

    def ended(self, job):
        self.cluster.wait_until(lambda: self.states(job), log=self.cluster.folder / "slurm.log")
        logs = sorted(self.folder.glob(f"*-{job}[._]*log"))
        return self.states(job), "".join(log.read_text() for log in logs)


def baseline(folder):
    return (folder / "plans/baseline/schedule.csv").read_text()


def connections(cluster, host, pid):
    """The two ends of each of a process's TCP connections."""
    lines = cluster.run(host, "ss", "-tnpH", "state", "established").splitlines()
    return {tuple(line.split()[2:4]) for line in lines if f"pid={pid}," in line}


def running(cluster):
    """The ids of the processes that have not ended."""
    stats = cluster.run("node1", "sh", "-c", "cat /proc/[0-9]*/stat 2>/dev/null || :")
    return set(re.findall(r"(?m)^(\d+) \(.*\) [^Z]", stats))


@pytest.fixture(scope="module")
def alone(cluster, study_in, tmp_path_factory):
    """The run folder of the study, run in one go by this process."""
    study = study_in(tmp_path_factory.mktemp("alone"))
    with pytest.MonkeyPatch.context() as monkeypatch:
        for name in SKIPPED:
            monkeypatch.setattr(name, lambda *_: [])
        run_config(study, study.parent / "out")
    return study.parent / "out"


@pytest.fixture(scope="module")
def limited(alone, slurm, tmp_path_factory):
    """A job on both nodes that is in the midst of hedging, five minutes from its time limit."""
    work = Work(slurm, tmp_path_factory.mktemp("limited"), alone)
    work.write_script("--ranks", 2, "--memory", "1G", "--sbatch", "nodes=2")
    work.hold()
    job = work.submit()
    log = work.folder / f"small-{job}.log"
    slurm.wait_until(work.is_held, unless=lambda: work.states(job), log=log)
    placed = work.ranks()
    slurm.run("node1", "scontrol", "update", f"JobId={job}", "EndTime=now+300")
    return work, job, placed


def test_slurm_starts_one_job_across_its_nodes(limited):
    assert [host for host, _ in limited[2]] == ["node1", "node2"]


def test_a_killed_rank_ends_a_job_across_hosts_and_one_over_loopback_goes_on(
    cluster, alone, results, tmp_path
):
    work, log = Work(cluster, tmp_path, alone), tmp_path / "log"
    run = ["-n", 2, sys.executable, "-m", "pithedge_experiments", "run", *work.arguments]

    def held_midway(*launcher):
        """The job, and the addresses of the sockets that join its ranks."""
        work.hold()
        job = cluster.start("node1", *launcher, *run, log=log)
        cluster.wait_until(work.is_held, unless=lambda: job.poll() is not None, log=log)
        first, second = (connections(cluster, *rank) for rank in work.ranks())
        joining = (ends for ends in first if ends[::-1] in second)
        return job, {end.rpartition(":")[0] for ends in joining for end in ends}

    rsh = ["-launcher", "rsh", "-launcher-exec", cluster.rsh]
    job, addresses = held_midway(MPIEXEC, *rsh, "-hosts", "node1,node2")
    assert addresses == {"10.9.0.1", "10.9.0.2"}
    (_, leader), (_, other) = work.ranks()
    assert leader in running(cluster)
    cluster.run("node2", "sh", "-c", f"kill -KILL {other}")
    cluster.wait_until(lambda: job.poll() is not None and leader not in running(cluster), log=log)
    assert job.returncode != 0
    assert not (work.out / "summary.json").exists()
    assert xr.load_dataset(work.out / "blocks.nc").equals(xr.load_dataset(alone / "blocks.nc"))
    assert baseline(work.out) == baseline(alone)

    job, addresses = held_midway("env", *LOOPBACK.split(), MPIEXEC)
    assert addresses == {"127.0.0.1"}
    work.hold(False)
    cluster.wait_until(lambda: job.poll() is not None, log=log)
    assert job.returncode == 0, log.read_text()
    assert "hedged: going on from where" in log.read_text()
    assert results(work.out) == results(alone)


def test_an_array_runs_a_sweep_without_mpi4py_and_goes_on_past_a_failure(slurm, alone, tmp_path):
    work, name = Work(slurm, tmp_path, alone), f"{AWKWARD}\nexit 9"
    variants = "[{name: bad, mine.periods: 0}, {name: dear, mine.cost: 9}, {name: usual}]"
    work.study.write_text(f"{work.study.read_text()}sweep: {{list: {variants}}}\n")
    (tmp_path / "mpi4py.py").write_text("raise ImportError('absent')")
    work.write_script(
        *("--max-array", 2, "--at-once", 2, "--setup", 'export PYTHONPATH="$PWD:$PYTHONPATH"'),
        *("--set", f"name={json.dumps(name)}", "--set", "plans={baseline: {model: deterministic}}"),
    )
    states, said = work.ended(work.submit())
    assert states == ["COMPLETED", "FAILED"], said
    table = pd.read_csv(work.out / "sweep.csv").groupby("variant")["status"].first()
    assert table.to_dict() == {"bad": "failed", "dear": "done", "usual": "done"}
    assert baseline(work.out / "variants/usual") == baseline(alone)
    assert baseline(work.out / "variants/dear") != baseline(alone)
    assert json.loads((work.out / "summary.json").read_text())["name"] == name
    assert not (tmp_path / "marker").exists()


def test_a_job_keeps_its_best_at_its_time_limit_and_finishes_when_submitted_again(
    limited, alone, results
):
    work, job, _ = limited
    states, said = work.ended(job)
    assert states == ["FAILED"], said  # and not TIMEOUT: it left before it was made to
    assert "The same command goes on from here" in said
    summary = json.loads((work.out / "summary.json").read_text())
    assert summary["unfinished"] == ["hedged"]
    assert 0 < summary["plans"]["hedged"]["objective"] <= summary["plans"]["hedged"]["bound"]

    work.hold(False)
    states, said = work.ended(work.submit("srun", "--quiet", "--mem=100M"))  # from another job
    assert states == ["COMPLETED"], said
    assert "hedged: going on from where" in said
    assert results(work.out) == results(alone)
    assert not (work.folder / "marker").exists()
