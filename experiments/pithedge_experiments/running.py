"""Running a config: one study, or a sweep of them."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

from pithedge.errors import InputError
from pithedge.ranks import ALONE, Ranks
from pithedge_experiments.config.document import read_document
from pithedge_experiments.config.load import config_of
from pithedge_experiments.config.study import StudyConfig
from pithedge_experiments.config.sweep import read_sweep
from pithedge_experiments.findings import Findings
from pithedge_experiments.launch.compile_ahead import compiling_phases
from pithedge_experiments.progress import Progress, silent
from pithedge_experiments.run.any_kind import run_any_kind
from pithedge_experiments.sweep.parallel import run_one_of, run_sweep


def run_config(
    path: str | Path,
    out: str | Path,
    overrides: Sequence[str] = (),
    *,
    progress: Progress = silent,
    ranks: Ranks = ALONE,
    jobs: int | None = None,
    variant: int | None = None,
) -> Findings:
    """Do what `pithedge run` does. Under MPI, every one of the `ranks` makes this call.

    A sweep runs `jobs` variants at a time, or only the one numbered `variant`, from 1. If some of
    its variants fail, it raises nothing, and says so in `Findings.failure`.
    """
    document = read_document(Path(path), overrides)
    sweep = read_sweep(document, overrides)
    if sweep is None:
        if jobs is not None or variant is not None:
            raise InputError(f"{path} has no sweep, so drop --jobs and --variant, or use --ranks")
        config = config_of(document)
        with compiling_phases() if ranks.size == 1 and _designs_phases(config) else nullcontext():
            return run_any_kind(config, Path(out), progress, ranks)
    if jobs is not None and (ranks.size > 1 or variant is not None):
        raise InputError("--jobs has no effect under MPI or with --variant; drop it")
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs is 1 or more, not {jobs}")
    if variant is None:
        return run_sweep(sweep, Path(out), progress, ranks, jobs)
    if not 1 <= variant <= len(sweep.variants):
        raise InputError(f"--variant {variant}: {path} has variants 1 to {len(sweep.variants)}")
    return run_one_of(sweep, sweep.variants[variant - 1], Path(out), progress, ranks)


def _designs_phases(config: object) -> bool:
    mines = map(config.mine_of, config.plans) if isinstance(config, StudyConfig) else ()
    return any(mine.phases and mine.phases.count for mine in mines)
