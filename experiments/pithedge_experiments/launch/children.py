"""Processes that pithedge starts, and that never outlive it."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path

from pithedge_experiments.launch.failures import Refusal
from pithedge_experiments.launch.interrupts import STOP, caught
from pithedge_experiments.launch.world import INSTALL

PYTHON = (sys.executable, "-P", "-m")  # -P, so that no file in the user's folder is imported
PITHEDGE = (*PYTHON, "pithedge_experiments")

_TIED = "PITHEDGE_TIED_TO_PARENT"
_OPEN_MPI = {  # by default it refuses more ranks than cores, and binds each to one core
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    "PRTE_MCA_hwloc_default_binding_policy": "none",
}


@contextmanager
def child(command: Sequence[str], environment: Mapping[str, str]) -> Iterator[subprocess.Popen]:
    """It has a session of its own, so that Ctrl-C reaches it only as this process passes it on."""
    variables = {**os.environ, **environment, _TIED: "1"}
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, env=variables, start_new_session=True
    )
    assert process.stdin
    try:
        yield process
    finally:
        with suppress(OSError):
            process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(3)
        process.kill()
        process.wait()


def ask_to_stop(process: subprocess.Popen) -> None:
    if hasattr(signal, "SIGUSR1"):  # on Windows, Ctrl-C reaches the whole console
        process.send_signal(signal.SIGUSR1)


def end_with_parent() -> None:
    """In a `child`: end when standard input closes, as it does however the parent dies."""

    def watch(pipe: int) -> None:
        while os.read(pipe, 4096):
            pass
        os._exit(1)

    if os.environ.pop(_TIED, None):
        # On Windows a blocked read holds up every other use of its handle, and a library that is
        # being imported looks at standard input. So the pipe ceases to be standard input.
        pipe = os.dup(0)
        with Path(os.devnull).open("rb") as nothing:
            os.dup2(nothing.fileno(), 0)
        threading.Thread(target=watch, args=[pipe], daemon=True).start()


def mpi_launcher(count: int) -> tuple[list[str], dict[str, str]]:
    """The words that start so many ranks on this machine, and the variables that they need."""
    if find_spec("mpi4py") is None:
        raise Refusal(f"--ranks needs mpi4py; {INSTALL}")
    # mpi4py looks for its library in this order too.
    mpiexec = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
    if mpiexec is None:
        raise Refusal("--ranks finds no mpiexec; load your site's MPI, or pip install mpich")
    unset = {name: value for name, value in _OPEN_MPI.items() if name not in os.environ}
    return [mpiexec, "-n", str(count)], unset


def run_on_ranks(count: int, arguments: Sequence[str]) -> int:
    """Run a command of pithedge's under mpiexec, and return its exit status."""
    launcher, unset = mpi_launcher(count)
    command = [*launcher, *PITHEDGE, *arguments]
    with caught(deferred=True, quietly=True), child(command, unset) as process:
        while process.poll() is None and not STOP.is_set():
            time.sleep(0.05)
        ask_to_stop(process)
        status = process.wait()
    return status if status in (0, 2, 3) else 1
