"""Whole runs from the command line, with what each rank uses.

As a program, it is one rank: `python -m pithedge_experiments.bench.metered FOLDER ARGUMENTS…`.
"""

import json
import os
import runpy
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from pithedge_experiments.launch.children import PYTHON, mpi_launcher
from pithedge_experiments.launch.cores import thread_limits

# The MPICH wheel then takes each rank for another host, so that all traffic can be counted.
_OVER_SOCKETS = {
    "MPIR_CVAR_NOLOCAL": "1",
    "MPIR_CVAR_CH4_NETMOD": "ofi",
    "FI_PROVIDER": "tcp",
    "FI_TCP_IFACE": "lo",
}
_LOOPBACK = Path("/sys/class/net/lo/statistics/tx_bytes")


class Metered(NamedTuple):
    seconds: float
    cpu_seconds: list[float]  # of each rank, the leader first
    megabytes: list[float]  # likewise, at its peak
    traffic_mb: float  # between all ranks; NaN unless it went over sockets, on Linux
    plan: dict[str, Any]  # as in the summary
    schedule: str


def metered_run(
    config: Path, out: Path, changes: Sequence[str], ranks: int, threads: int, sockets: bool = False
) -> Metered:
    """Of a study whose plan is called hedged."""
    from pithedge.errors import PithedgeError

    counted = sockets and _LOOPBACK.exists()
    with TemporaryDirectory() as folder:
        launcher, variables = mpi_launcher(ranks) if ranks > 1 else ([], {})
        command = [*launcher, *PYTHON, __name__, folder, "run", str(config), "--out", str(out)]
        variables |= thread_limits(threads) | (_OVER_SOCKETS if sockets else {})
        began, sent = time.perf_counter(), int(_LOOPBACK.read_text()) if counted else 0
        ran = subprocess.run(
            [*command, *(f"--set={change}" for change in changes)],
            env=os.environ | variables,
            capture_output=True,
            text=True,
        )
        if ran.returncode:
            raise PithedgeError(f"the run failed: {ran.stderr.strip()}")
        used = [json.loads(Path(folder, str(rank)).read_text()) for rank in range(ranks)]
    return Metered(
        time.perf_counter() - began,
        [cpu for cpu, _ in used],
        [megabytes for _, megabytes in used],
        (int(_LOOPBACK.read_text()) - sent) / 1e6 if counted else float("nan"),
        json.loads((out / "summary.json").read_text())["plans"]["hedged"],
        (out / "plans/hedged/schedule.csv").read_text(),
    )


def _one_rank(folder: str, *arguments: str) -> None:
    sys.argv[1:] = arguments
    try:
        runpy.run_module("pithedge_experiments", run_name="__main__")
    finally:
        from pithedge.ranks import peak_megabytes

        rank = os.environ.get("PMI_RANK") or os.environ.get("OMPI_COMM_WORLD_RANK", "0")
        Path(folder, rank).write_text(json.dumps([time.process_time(), peak_megabytes()]))


if __name__ == "__main__":
    _one_rank(*sys.argv[1:])
