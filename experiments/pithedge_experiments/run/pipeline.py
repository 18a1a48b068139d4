"""The stages of a study, in order, with the files that each leaves."""

from collections.abc import Iterable
from pathlib import Path

from pithedge_experiments.config.load import dump_config
from pithedge_experiments.config.study import OrebodyConfig
from pithedge_experiments.findings import Findings
from pithedge_experiments.orebody import Orebody
from pithedge_experiments.progress import Progress, silent
from pithedge_experiments.report.geostat import orebody_findings
from pithedge_experiments.run.comparison import Comparison, Outcome
from pithedge_experiments.run.folder import RunFolder, run_folder
from pithedge_experiments.run.planning import judge_given, make_plan
from pithedge_experiments.run.schedule_file import read_schedule, schedule_table
from pithedge_experiments.run.scoreboard import comparison_findings
from pithedge_experiments.run.summary import describe_study, write_findings
from pithedge_experiments.study import Study, configured_orebody


def run_study(study: Study, out: str | Path) -> Findings:
    """Build the orebody, solve and judge every plan, and write the run folder."""
    return _compare(study, out, (make_plan(study, name) for name in study.config.plans))


def run_evaluation(study: Study, schedule: str | Path, out: str | Path) -> Findings:
    """Check and judge the schedule in a file, as the only plan, named `given`."""
    rows = read_schedule(Path(schedule))

    def judged() -> Iterable[Outcome]:
        yield judge_given(study, rows.checked(study.test_realisations()))

    return _compare(study, out, judged(), Path(schedule).resolve())


def run_orebody(config: OrebodyConfig, out: str | Path, *, progress: Progress = silent) -> Orebody:
    """Build the orebody, and write a run folder that has no plans."""
    inputs = config.input_files()
    with run_folder(out, inputs) as folder:
        summary = describe_study(config, inputs)
        orebody = configured_orebody(config, progress)
        _write_orebody(folder, config, orebody)
        summary |= {"realisations": dict(config.realisations), "plans": {}}
        write_findings(folder, config, summary, orebody_findings(orebody))
    return orebody


def _compare(study: Study, out: str | Path, plans: Iterable[Outcome], *given: Path) -> Findings:
    """`plans` is lazy: no work is done until the folder is known to be usable."""
    inputs = [*study.config.input_files(), *given]
    with run_folder(out, inputs) as folder:
        summary = describe_study(study.config, inputs)
        _write_orebody(folder, study.config, study.orebody)
        outcomes = {}
        for plan in plans:
            _write_plan(folder, plan)
            outcomes[plan.name] = plan
        findings = comparison_findings(Comparison(study, outcomes))
        write_findings(folder, study.config, summary, findings)
    return findings


def _write_orebody(folder: RunFolder, config: OrebodyConfig, orebody: Orebody) -> None:
    folder.write("config.yaml", dump_config(config))
    folder.write("blocks.nc", orebody.blocks)
    for name, content in orebody.files.items():
        folder.write(name, content)


def _write_plan(folder: RunFolder, plan: Outcome) -> None:
    planned = plan.schedule.shares
    shares = plan.evaluation.shares if planned is None else planned.mean(axis=0)
    home = f"plans/{plan.name}"
    folder.write(f"{home}/schedule.csv", schedule_table(plan.schedule, plan.mine, shares))
    folder.write(f"{home}/evaluation.nc", plan.evaluation.dataset)
    if plan.result is not None:
        folder.write(f"{home}/history.csv", plan.result.history)
    if plan.frontier is not None:
        folder.write(f"{home}/frontier.csv", plan.frontier)
    if not (reliability := plan.evaluation.reliability).empty:
        together = plan.evaluation.dataset["met"].all("event").mean("realisation")
        folder.write(f"{home}/reliability.csv", reliability.assign(all=together).reset_index())
