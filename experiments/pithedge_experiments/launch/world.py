"""Joining the ranks that a launcher started, and ending with them."""

import ctypes
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from pithedge_experiments.launch.cores import fair_share, thread_limits, usable_cores
from pithedge_experiments.launch.failures import Failure, Refusal

INSTALL = "pip install 'pithedge[mpi]', or with your site's MPI, pip install mpi4py"

# The innermost launcher comes first: an mpiexec in a Slurm job has Slurm's variables too.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID")
_OPEN_MPI = "libmpi.40.dylib" if sys.platform == "darwin" else "libmpi.so.40"
_GRACE = 3.0  # seconds that a failed rank waits for the rest, which may have failed likewise


class World:
    """The ranks of this job. With no `communicator`, this process is alone."""

    def __init__(self, communicator: Any = None) -> None:
        self.communicator = communicator
        self.rank: int = communicator.rank if communicator else 0
        self.size: int = communicator.size if communicator else 1
        # Ranks end on a line of their own, since the rest may be in the midst of anything.
        self._line = communicator and communicator.Dup()

    @contextmanager
    def silenced(self) -> Iterator[None]:
        """Within this, only rank 0 prints."""
        with ExitStack() as stack:
            if self.rank:
                nowhere = stack.enter_context(Path(os.devnull).open("w", encoding="utf-8"))
                stack.enter_context(redirect_stdout(nowhere))
                stack.enter_context(redirect_stderr(nowhere))
            yield

    def settle(self, failure: Failure | None) -> Failure | None:
        """The first rank's failure, if any, once all have ended. A lone failure aborts the job."""
        if self._line is None:
            return failure
        ended = self._line.Ibarrier()
        deadline = time.monotonic() + (_GRACE + (self.rank > 0) if failure else math.inf)
        while not ended.Test():
            if failure and time.monotonic() > deadline:
                message = failure.message or f"exit status {failure.status}"
                print(f"Error on rank {self.rank}: {message}", file=sys.stderr, flush=True)
                time.sleep(0.2)  # for the launcher to pass the message on
                self.communicator.Abort(failure.status)
            time.sleep(0.01)
        return next(filter(None, self._line.allgather(failure)), None)


def join() -> World:
    """Start MPI if a launcher started several copies, and take a fair share of the cores."""
    copies, own = _launched()
    if copies == 1:
        return World()
    try:
        everyone, node = _start_mpi()
    except Refusal as why:
        if not own and (copies is None or _may_be_in_sruns_shell()):  # this may be the only copy
            return World()
        raise Refusal(
            f"a launcher started {copies or 'several'} copies of pithedge, but {why}"
        ) from None
    cores = usable_cores()
    os.environ.update(thread_limits(fair_share(cores, node.allgather(cores))))
    node.Free()
    return World(everyone)


def forgo_mpi() -> None:
    """For a process that works alone, so that mpi-sppy takes its serial stand-in.

    Importing MPI starts it, which can abort the only task of a launcher, or a child of one.
    """
    sys.modules.setdefault("mpi4py.MPI", None)  # type: ignore[arg-type]


def _start_mpi() -> tuple[Any, Any]:
    """The communicators of all the ranks, and of those on this node."""
    by_open_mpi = "OMPI_COMM_WORLD_SIZE" in os.environ
    if by_open_mpi and "MPI4PY_LIBMPI" not in os.environ:
        with suppress(OSError):  # mpi4py would take the MPICH wheel's library before the site's
            ctypes.CDLL(_OPEN_MPI)
            os.environ["MPI4PY_LIBMPI"] = _OPEN_MPI
    try:
        import mpi4py

        mpi4py.rc(initialize=False, finalize=True)  # MPICH aborts if Open MPI launched it
        from mpi4py import MPI
        from mpi4py.util import pkl5
    except (ImportError, RuntimeError) as error:
        why = str(error).partition("\n")[0]
        raise Refusal(f"they cannot use mpi4py ({why}); {INSTALL}") from None
    vendor = MPI.get_vendor()[0]
    if not MPI.Is_initialized() and (vendor == "Open MPI" or not by_open_mpi):
        MPI.Init_thread()
    if not MPI.Is_initialized() or MPI.COMM_WORLD.size == 1:
        raise Refusal(
            f"each is alone: mpi4py uses {vendor}, and the launcher belongs to another MPI. "
            "Use the mpiexec of the same MPI, or --ranks; or set MPI4PY_LIBMPI to your site's "
            "libmpi; under srun, set --mpi (see srun --mpi=list)"
        )
    # Without pkl5, a message of over 2 GB fails under Open MPI, and an orebody may be one.
    return pkl5.Intracomm(MPI.COMM_WORLD), MPI.COMM_WORLD.Split_type(MPI.COMM_TYPE_SHARED)


def _launched() -> tuple[int | None, int]:
    """How many copies there are, or None if that is unknown, and which this one is."""

    def first(*names: str) -> int | None:
        values = (os.environ.get(name, "") for name in names)
        return next((int(value) for value in values if value.isdecimal()), None)

    if _may_be_in_sruns_shell() and _has_terminal():
        return 1, 0
    copies, own = first(*_SIZES), first(*_RANKS)
    # A batch script itself is task 0 of several, without being one of several copies.
    own = (first("SLURM_PROCID") or None) if own is None else own
    return (1, 0) if copies is None and own is None else (copies, own or 0)


def _may_be_in_sruns_shell() -> bool:
    """A shell from `salloc` or `srun --pty` is one task, however many were asked for.

    But the jobs and steps that are started from it inherit `SLURM_PTY_PORT`. Their tasks differ
    from it in having no terminal, and most of them in their rank.
    """
    found = os.environ
    by_srun = "PMI_JOBID" in found and "MPI_LOCALNRANKS" not in found
    by_mpiexec = any(name in found for name in _SIZES[:-1] if name != "PMI_SIZE" or not by_srun)
    return (
        "SLURM_PTY_PORT" in found
        and not by_mpiexec
        and found.get("SLURM_PROCID", "0") == "0"
        and found.get("SLURM_TASK_PID") != str(os.getpid())
    )


def _has_terminal() -> bool:
    try:
        os.close(os.open("/dev/tty", os.O_RDONLY))
    except OSError:
        return False
    return True
