"""A cluster of two hosts, made of namespaces, and a real Slurm on it.

The hosts are joined by one virtual cable and by nothing else. They share their files and their
process ids, which are in namespaces too: when the first process there ends, as it does when the
tests close its input or die, the kernel removes every process, mount and interface.
"""

import os
import shlex
import shutil
import subprocess
import time
from pathlib import Path

import pytest

PATIENCE = 600  # seconds for any one thing to happen
PATH = f"{os.environ.get('PATH', '')}:/usr/sbin:/sbin"
UNSHARE = ["unshare", "--net", "--mount", "--uts", "--ipc", "--pid", "--kill-child", "--mount-proc"]

HOSTS = "127.0.0.1 localhost\n10.9.0.1 node1\n10.9.0.2 node2\n"
WIRING = """
mount -t tmpfs none /run
mount --bind hosts /etc/hosts
ip netns add node1
ip netns add node2
ip link add eth0 netns node1 type veth peer name eth0 netns node2
for n in 1 2; do
    ip -n node$n address add 10.9.0.$n/24 dev eth0
    ip -n node$n link set eth0 up
    ip -n node$n link set lo up
done
echo ready
read -r _
"""
# As rsh, it runs a line of shell on the host that is its first argument.
RSH = """#!/bin/sh
host=$1; shift
exec nsenter --net=/run/netns/$host unshare --uts \\
    sh -c "echo $host >/proc/sys/kernel/hostname; $*"
"""
SLURM = """
ClusterName=test
SlurmctldHost=node1
SlurmUser=root
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=100
MailProg=/bin/true
MinJobAge=86400
StateSaveLocation=/run/state
SlurmdSpoolDir=/run/spool-%n
SlurmdPidFile=/run/slurmd-%n.pid
NodeName=node[1-2] CPUs=3 RealMemory=8000
PartitionName=batch Nodes=ALL Default=YES
"""


class Cluster:
    def __init__(self, folder, pid):
        self.folder, self.rsh, self._pid, self._started = folder, folder / "rsh", pid, []
        theirs = ("SLURM", "SBATCH", "SRUN", "SQUEUE", "SINFO", "HYDRA")  # of a user's own cluster
        self._environment = {k: v for k, v in os.environ.items() if not k.startswith(theirs)}
        self._environment |= {"PATH": PATH, "SLURM_CONF": str(folder / "slurm.conf")}
        self._environment |= {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        # MPICH's UCX would find that the hosts share their memory, and go round the cable.
        self._environment |= {"UCX_TLS": "tcp,self", "UCX_NET_DEVICES": "eth0"}

    def start(self, host, *command, log):
        with log.open("a") as file:
            self._started.append(self._open(host, command, log.parent, file))
        return self._started[-1]

    def run(self, host, *command, cwd=None):
        with self._open(host, command, cwd or self.folder, subprocess.PIPE) as process:
            said = process.communicate(timeout=PATIENCE)[0]
        assert process.returncode == 0, said
        return said

    def wait_until(self, condition, *, unless=lambda: False, log):
        deadline = time.monotonic() + PATIENCE
        while True:
            hopeless = unless() or time.monotonic() > deadline
            if condition():
                return
            assert not hopeless, log.read_text() if log.exists() else f"there is no {log}"
            time.sleep(0.5)

    def reap(self):
        for process in self._started:
            process.wait(PATIENCE)

    def _open(self, host, command, cwd, output):
        spaces = Path(f"/proc/{self._pid}/ns")
        enter = [f"--mount={spaces}/mnt", f"--ipc={spaces}/ipc", f"--pid={spaces}/pid_for_children"]
        line = f"cd {shlex.quote(str(cwd))}; exec {shlex.join(map(str, command))}"
        return subprocess.Popen(
            ["nsenter", *enter, self.rsh, host, line],
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            text=True,
        )


def require(*programs):
    if missing := [name for name in programs if not shutil.which(name, path=PATH)]:
        pytest.skip(f"this machine lacks {', '.join(missing)}")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    require("unshare", "nsenter", "ip", "ss")
    folder = tmp_path_factory.mktemp("cluster")
    (folder / "hosts").write_text(HOSTS)
    (folder / "rsh").write_text(RSH)
    (folder / "rsh").chmod(0o755)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    command, environment = [*UNSHARE, "sh", "-ec", WIRING], os.environ | {"PATH": PATH}
    with subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes) as first:
        if (said := first.stdout.readline().strip()) != "ready":
            pytest.skip(f"network namespaces cannot be made here ({said})")
        yield (made := Cluster(folder, first.pid))
    made.reap()


@pytest.fixture(scope="module")
def slurm(cluster):
    """The cluster, with a controller on node1 and both hosts as its nodes."""
    require("slurmctld", "slurmd", "sbatch", "srun", "scontrol")
    log = cluster.folder / "slurm.log"
    (cluster.folder / "slurm.conf").write_text(SLURM)
    daemons = [cluster.start("node1", "slurmctld", "-D", log=log)]
    daemons += [cluster.start(host, "slurmd", "-D", log=log) for host in ("node1", "node2")]
    cluster.wait_until(
        lambda: cluster.run("node1", "sh", "-c", "scontrol show nodes || :").count("=IDLE ") == 2,
        unless=lambda: any(daemon.poll() is not None for daemon in daemons),
        log=log,
    )
    return cluster
