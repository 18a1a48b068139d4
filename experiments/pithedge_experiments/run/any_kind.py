"""Running one study, whatever its kind."""

import logging
from pathlib import Path

from pithedge.errors import InfeasibleError
from pithedge.ranks import Ranks
from pithedge_experiments.config.kinds import Kind
from pithedge_experiments.config.study import StudyConfig
from pithedge_experiments.findings import Findings
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.progress import Progress
from pithedge_experiments.run.pipeline import run_plans
from pithedge_experiments.run.summary import describe_study, in_brief, write_findings
from pithedge_experiments.store.folder import run_folder
from pithedge_experiments.study import Study, load_study

log = logging.getLogger(__name__)

_LONG_TERM = "long-term"  # a run folder of its own, within that of a short-horizon study


def run_any_kind(
    config: StudyConfig | Kind,
    out: Path,
    progress: Progress,
    ranks: Ranks,
    sweep: Path | None = None,
) -> Findings:
    """A variant shares the cache in the folder of its `sweep`."""
    if not isinstance(config, Kind):
        return run_plans(Study(config, progress, ranks, shared=True), out, sweep)
    if ranks.size > 1:
        log.info(f"a {config.kind} study runs on one rank, and the rest wait")
    findings = on_leader(ranks, lambda: _run_alone(config, out, progress), in_brief)
    if findings.failure:
        raise InfeasibleError(f"{findings.failure}\nReport: {out / 'report.html'}")
    return findings


def _run_alone(config: Kind, out: Path, progress: Progress) -> Findings:
    inputs = config.input_files()
    with run_folder(out, inputs) as folder:
        summary = describe_study(config, inputs)
        ready = config
        if study := config.long_term_study():
            run_plans(load_study(study, progress=progress), out / _LONG_TERM, None)
            ready = config.following(out / _LONG_TERM)
        findings = ready.run(progress)
        write_findings(folder, config, summary, findings)
    return findings
