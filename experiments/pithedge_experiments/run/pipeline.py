"""The stages of a study, in order, with the files that each leaves."""

import shlex
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path

from pithedge.ranks import ALONE, Ranks
from pithedge_experiments.config.load import dump_config
from pithedge_experiments.config.study import OrebodyConfig
from pithedge_experiments.findings import Findings
from pithedge_experiments.launch.interrupts import Interrupted, caught
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.orebody import Orebody
from pithedge_experiments.orebody_stage import configured_orebody, write_blocks
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.progress import Progress, silent
from pithedge_experiments.report.geostat import orebody_findings
from pithedge_experiments.report.scoreboard import comparison_findings
from pithedge_experiments.run.exports import Exports
from pithedge_experiments.run.exposed_file import exposed_table
from pithedge_experiments.run.planning import CutShort, judge_given, make_plan
from pithedge_experiments.run.summary import describe_study, in_brief, write_findings
from pithedge_experiments.schedule_file import phases_table, read_schedule, schedule_table
from pithedge_experiments.store.cache import Cache
from pithedge_experiments.store.folder import RunFolder, run_folder
from pithedge_experiments.study import Study

Plans = Mapping[str, Callable[[Cache], Outcome]]


def run_study(study: Study, out: str | Path) -> Findings:
    """Build the orebody, solve and judge every plan, and write the run folder.

    Stages that are unchanged since an earlier run in that folder are reused. On Ctrl-C or SIGTERM
    the best schedules so far are written, and then `KeyboardInterrupt` is raised.
    """
    return run_plans(study, Path(out), sweep=None)


def run_plans(study: Study, out: Path, sweep: Path | None) -> Findings:
    """As `run_study`. A variant shares the cache in the folder of its `sweep`."""
    plans = {name: partial(make_plan, study, name) for name in study.config.plans}
    return _compare(study, out, plans, sweep=sweep)


def run_evaluation(study: Study, schedule: str | Path, out: str | Path) -> Findings:
    """Check and judge the schedule in a file, as the only plan, named `given`."""
    rows = read_schedule(Path(schedule))

    def judged(cache: Cache) -> Outcome:
        return judge_given(study, rows.checked(study.test_realisations()))

    return _compare(study, Path(out), {"given": judged}, given=Path(schedule).resolve())


def run_orebody(
    config: OrebodyConfig,
    out: str | Path,
    *,
    progress: Progress = silent,
    ranks: Ranks = ALONE,
    shared: bool = False,
) -> Orebody:
    """Build the orebody, and write a run folder that has no plans.

    If they are `shared`, each of the `ranks` gets only its own realisations.
    """

    def write() -> None:
        counts = config.realisations.model_dump(exclude_none=True)
        figures = summary | {"realisations": counts, "plans": {}}
        write_findings(folder, config, figures, orebody_findings(orebody))

    inputs = config.input_files()
    with run_folder(out, inputs, ranks) as folder:
        summary = on_leader(ranks, lambda: describe_study(config, inputs))
        orebody = configured_orebody(config, progress, folder.cache, shared=shared)
        _write_orebody(folder, config, orebody, ranks)
        on_leader(ranks, write)
    return orebody


def _compare(
    study: Study, out: Path, plans: Plans, given: Path | None = None, sweep: Path | None = None
) -> Findings:
    config, ranks, exports = study.config, study.ranks, Exports(study)
    inputs = config.input_files() + ([given] if given else [])
    outcomes: dict[str, Outcome] = {}
    unfinished: list[str] = []

    def report() -> Findings:
        findings = comparison_findings(Comparison(study, outcomes))
        if given:
            again = ["pithedge", "evaluate", "config.yaml", str(given), "--out", "../again"]
            findings = replace(findings, command=shlex.join(again))
        if unfinished:
            caution = f"This run was interrupted before it finished {', '.join(unfinished)}."
            findings = replace(findings, answer=f"{caution} So far: {findings.answer}")
        write_findings(folder, config, summary | {"unfinished": unfinished}, findings)
        return findings

    with caught(), run_folder(out, inputs, ranks, sweep) as folder:
        summary = on_leader(ranks, lambda: describe_study(config, inputs))
        orebody = study.cached_orebody(folder.cache)
        with caught(deferred=True):
            _write_orebody(folder, config, orebody, ranks)
            for name, make in plans.items():
                try:
                    outcomes[name] = make(folder.cache)
                except CutShort as cut:
                    unfinished.append(name)
                    if cut.so_far is None:
                        continue
                    outcomes[name] = cut.so_far
                on_leader(ranks, partial(_write_plan, folder, exports, outcomes[name]))
            if not outcomes:
                raise Interrupted
            study.test_realisations()  # the report needs it, and all ranks must make it together
            findings = on_leader(ranks, report, in_brief)
    if unfinished:
        raise Interrupted(
            f"interrupted; the best so far of {', '.join(outcomes)} is checked and written in "
            f"{out}. The same command goes on from here"
        )
    return findings


def _write_orebody(
    folder: RunFolder, config: OrebodyConfig, orebody: Orebody, ranks: Ranks
) -> None:
    def write_the_rest() -> None:
        folder.write("config.yaml", dump_config(config))
        for name, content in orebody.files.items():
            folder.write(name, content)
        folder.show_so_far()

    write_blocks(folder, orebody, ranks)
    on_leader(ranks, write_the_rest)


def _write_plan(folder: RunFolder, exports: Exports, plan: Outcome) -> None:
    planned = plan.schedule.shares
    shares = plan.evaluation.shares if planned is None else planned.mean(axis=0)
    home = f"plans/{plan.name}"
    schedule = schedule_table(plan.schedule, plan.mine, shares)
    folder.write(f"{home}/schedule.csv", schedule)
    for name, content in exports.files(schedule, plan):
        folder.write(f"{home}/{name}", content)
    folder.write(f"{home}/evaluation.nc", plan.evaluation.dataset)
    if plan.schedule.phase is not None and plan.schedule.order is not None:
        phases = phases_table(plan.schedule.phase, plan.schedule.order, plan.mine.blocks)
        folder.write(f"{home}/phases.csv", phases)
    if plan.mine.exposed_ore is not None:
        folder.write(f"{home}/exposed.csv", exposed_table(plan.schedule, plan.mine))
    if plan.result is not None:
        folder.write(f"{home}/history.csv", plan.result.history)
    if plan.frontier is not None:
        folder.write(f"{home}/frontier.csv", plan.frontier)
    if not (reliability := plan.evaluation.reliability).empty:
        together = plan.evaluation.dataset["met"].all("event").mean("realisation")
        folder.write(f"{home}/reliability.csv", reliability.assign(all=together).reset_index())
    folder.show_so_far()
