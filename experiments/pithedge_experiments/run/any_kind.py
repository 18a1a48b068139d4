"""Running a config, whatever its kind."""

from collections.abc import Sequence
from pathlib import Path

from pithedge.errors import InfeasibleError
from pithedge_experiments.config.load import load_any_config
from pithedge_experiments.findings import Findings
from pithedge_experiments.kinds import Kind
from pithedge_experiments.progress import Progress, silent
from pithedge_experiments.run.folder import run_folder
from pithedge_experiments.run.pipeline import run_study
from pithedge_experiments.run.summary import describe_study, write_findings
from pithedge_experiments.study import Study


def run_config(
    path: str | Path, out: str | Path, overrides: Sequence[str] = (), *, progress: Progress = silent
) -> Findings:
    """Do what `pithedge run` does."""
    config = load_any_config(path, overrides)
    if not isinstance(config, Kind):
        return run_study(Study(config, progress), out)
    inputs = config.input_files()
    with run_folder(out, inputs) as folder:
        summary = describe_study(config, inputs)
        findings = config.run(progress)
        write_findings(folder, config, summary, findings)
    if findings.failure:
        raise InfeasibleError(f"{findings.failure}\nReport: {Path(out) / 'report.html'}")
    return findings
