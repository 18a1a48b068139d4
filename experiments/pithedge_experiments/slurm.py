"""A Slurm batch script for a run, or a job array for a sweep."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pithedge.atomic import atomic_path
from pithedge.errors import InputError
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.load import config_of
from pithedge_experiments.config.sweep import read_sweep
from pithedge_experiments.launch.children import PITHEDGE

_MARK = "# Written by `pithedge slurm`."
_WARNING = 300  # seconds before the time limit, or a tenth of it if that is less
_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?", re.ASCII)
_NAME = r"[\w.,+@:/-]+"


@dataclass(frozen=True)
class Request:
    """What each job asks of Slurm. In a job array, each variant is a job."""

    ranks: int
    threads: int
    time: str
    memory: str | None
    partition: str | None
    account: str | None
    at_once: int | None
    options: Sequence[str]  # further options of sbatch
    setup: Sequence[str]  # shell commands, written as they are


def slurm_script(path: Path, out: Path, overrides: Sequence[str], request: Request) -> str:
    """The config is checked now, so that a slip does not wait its turn in the queue."""
    document = read_document(path, overrides)
    sweep = read_sweep(document, overrides)
    name = sweep.name if sweep else config_of(document).name
    name = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII).strip("_.-")[:60] or "pithedge"
    if request.at_once and not sweep:
        raise InputError(f"{path} has no sweep, so drop --at-once")
    throttle = f"%{request.at_once}" if request.at_once else ""
    directives = {
        "job-name": name,
        "output": f"{name}-{'%A_%a' if sweep else '%j'}.log",
        "open-mode": "append",
        "array": sweep and f"1-{len(sweep.variants)}{throttle}",
        "ntasks": request.ranks,
        "cpus-per-task": request.threads,
        "time": request.time,
        "signal": f"TERM@{min(_WARNING, _seconds(request.time) // 10)}",
        "mem-per-cpu": _checked("--memory", request.memory, r"\d+[KMGT]?B?", "4G"),
        "partition": _checked("--partition", request.partition, _NAME, "batch"),
        "account": _checked("--account", request.account, _NAME, "mining"),
    }
    options = [f"--{option}={value}" for option, value in directives.items() if value]
    command = [*PITHEDGE, "run", str(path.absolute()), "--out", str(out.absolute())]
    command += [f"--set={override}" for override in overrides]
    task = ' --variant "$SLURM_ARRAY_TASK_ID"' if sweep else ""
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH {option}" for option in [*options, *map(_option, request.options)]),
        f"{_MARK} Submit it again to go on from where it stopped.",
        "set -e",
        *request.setup,
        "export SLURM_KILL_BAD_EXIT=1  # a rank that dies ends the job",
        f'export SRUN_CPUS_PER_TASK="${{SLURM_CPUS_PER_TASK:-{request.threads}}}"',
        *(
            f'export {count}_NUM_THREADS="$SRUN_CPUS_PER_TASK"'
            for count in ("NUMBA", "OMP", "OPENBLAS", "MKL", "RAYON")
        ),
        f"exec srun {shlex.join(command)}{task}",
    ]
    return "\n".join(lines) + "\n"


def write_script(script: str, target: Path) -> None:
    """It may replace only an earlier script."""
    try:
        if target.exists() and _MARK.encode() not in target.read_bytes():
            raise InputError(f"{target} exists, and is not from pithedge; choose another --script")
        with atomic_path(target) as path:
            path.write_bytes(script.encode(errors="surrogateescape"))
            path.chmod(0o755)
    except OSError as error:
        complaint = f"cannot write {target}: {error.strerror}; choose another --script"
        raise InputError(complaint) from None


def _checked(option: str, value: str | None, pattern: str, example: str) -> str | None:
    if value is not None and not re.fullmatch(pattern, value, re.ASCII | re.IGNORECASE):
        raise InputError(f"{option} {value!r} is not what Slurm takes; write it as in {example}")
    return value


def _option(text: str) -> str:
    """sbatch, and no shell, reads these lines. It knows quotes, but a line is all that it reads."""
    found = re.fullmatch(r"(?:--)?([a-z][a-z-]+)(?:=([^\"\\]+))?", text)
    if not found or not text.isprintable():
        raise InputError(
            f"--sbatch {text!r}: write a long option on one line, with no quotes or backslashes, "
            "as in --sbatch qos=long"
        )
    name, value = found.groups()
    if value is None:
        return f"--{name}"
    return f"--{name}={value}" if re.fullmatch(_NAME, value) else f'--{name}="{value}"'


def _seconds(time: str) -> int:
    """Slurm reads M, M:S and H:M:S, and after days, H, H:M and H:M:S."""
    if found := _TIME.fullmatch(time):
        days, *parts = found.groups()
        given = [int(part) for part in parts if part is not None]
        units = (3600, 60, 1) if days or len(given) == 3 else (60, 1)
        if seconds := 86400 * int(days or 0) + sum(map(int.__mul__, given, units)):
            return seconds
    raise InputError(f"--time {time!r} is not what Slurm takes; write it as in 90, 8:00:00 or 2-00")
