"""A Slurm batch script for a run, or a job array for a sweep."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import distributions
from pathlib import Path

from pithedge.atomic import atomic_path
from pithedge.errors import InputError
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.load import config_of
from pithedge_experiments.config.registry import FILES
from pithedge_experiments.config.sweep import read_sweep
from pithedge_experiments.launch.children import PITHEDGE

_MARK = "# Written by `pithedge slurm`."
_WARNING = 300  # seconds before the time limit, or a tenth of it if that is less
_TIME = re.compile(r"(?:(\d+)-)?(\d+)(?::(\d+))?(?::(\d+))?", re.ASCII)
_NAME = r"[\w.,+@:/-]+"
# A job that is submitted from within another inherits these, which describe that other's step.
_INHERITED = (
    '"${!SLURM_PTY_@}" "${!SLURM_STEP_@}" "${!SLURM_CPU_BIND@}" "${!SLURM_MEM_BIND@}"',
    '"${!OMPI_COMM_WORLD_@}" "${!PMIX_SERVER_URI@}" PMIX_NAMESPACE PMIX_RANK',
    "PMI_FD PMI_ID PMI_JOBID PMI_PORT PMI_RANK PMI_SIZE MPI_LOCALNRANKS SLURM_DISTRIBUTION",
)
# mpi4py takes the MPICH wheel unless told otherwise, and that joins ranks only by PMI-2, which is
# seldom a site's default.
_PMI2 = '[ -n "$MPI4PY_LIBMPI" ] || export SLURM_MPI_TYPE="${SLURM_MPI_TYPE:-pmi2}"'


@dataclass(frozen=True)
class Request:
    """What each job asks of Slurm. In a job array, each task is a job."""

    ranks: int
    threads: int
    time: str
    memory: str | None
    partition: str | None
    account: str | None
    at_once: int | None
    options: Sequence[str]  # further options of sbatch
    setup: Sequence[str]  # shell commands, written as they are
    max_array: int  # the highest index of a task, which is 1,000 on a default Slurm


def slurm_script(path: Path, out: Path, overrides: Sequence[str], request: Request) -> str:
    """The config is checked now, so that a slip does not wait its turn in the queue."""
    document = read_document(path, overrides)
    sweep = read_sweep(document, overrides)
    name = sweep.name if sweep else config_of(document).name
    name = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII).strip("_.-")[:60] or "pithedge"
    if request.at_once and not sweep:
        raise InputError(f"{path} has no sweep, so drop --at-once")
    throttle = f"%{request.at_once}" if request.at_once else ""
    variants = len(sweep.variants) if sweep else 0
    tasks = min(variants, request.max_array)
    directives = {
        "job-name": name,
        "output": f"{name}-{'%A_%a' if sweep else '%j'}.log",
        "open-mode": "append",
        "array": sweep and f"1-{tasks}{throttle}",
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
    command += [f"--plugin={file}" for file in FILES]
    lines = [
        "#!/bin/bash",
        *(f"#SBATCH {option}" for option in [*options, *map(_option, request.options)]),
        f"{_MARK} Submit it again to go on from where it stopped.",
        "set -e",
        *(f"unset {names}" for names in _INHERITED),
        *(["unset SLURM_MEM_PER_NODE SLURM_MEM_PER_GPU"] if request.memory else []),
        *request.setup,
        *([_PMI2] if request.ranks > 1 and _has_mpich_wheel() else []),
        "export SLURM_KILL_BAD_EXIT=1  # a rank that dies ends the job",
        f'export SRUN_CPUS_PER_TASK="${{SLURM_CPUS_PER_TASK:-{request.threads}}}"',
        *(
            f'export {count}_NUM_THREADS="$SRUN_CPUS_PER_TASK"'
            for count in ("NUMBA", "OMP", "OPENBLAS", "MKL", "RAYON")
        ),
        *_launch(f"srun {shlex.join(command)}", variants, tasks),
    ]
    return "\n".join(lines) + "\n"


def _has_mpich_wheel() -> bool:
    return next(iter(distributions(name="mpich")), None) is not None


def _launch(srun: str, variants: int, tasks: int) -> list[str]:
    """With more variants than tasks, each task runs its share in turn, past any that fail."""
    if not variants:
        return [f"exec {srun}"]
    if variants == tasks:
        return [f'exec {srun} --variant "$SLURM_ARRAY_TASK_ID"']
    return [
        f"# Each task runs up to {-(-variants // tasks)} of the {variants} variants in its --time.",
        "status=0",
        f"for ((variant = SLURM_ARRAY_TASK_ID; variant <= {variants}; variant += {tasks})); do",
        f'    {srun} --variant "$variant" || status=$?',
        "done",
        'exit "$status"',
    ]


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
