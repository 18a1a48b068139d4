"""Gholamnejad and Moosavi 2012: Table I and Figure 2 on a generated deposit, and a fair trial."""

from dataclasses import replace

from pithedge.errors import InfeasibleError
from pithedge_experiments.findings import Chapter
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.papers.claims import Reproduction
from pithedge_experiments.papers.gholamnejad import case, results
from pithedge_experiments.papers.gholamnejad.deposit import Size, iron_orebody
from pithedge_experiments.progress import Progress
from pithedge_experiments.report.benches import bench_charts
from pithedge_experiments.report.scoreboard import comparison_findings
from pithedge_experiments.run.planning import judge_given, make_plan
from pithedge_experiments.schedule_file import schedule_table
from pithedge_experiments.study import Study

_CITATION = (
    "Gholamnejad and Moosavi 2012, A new mathematical programming model for long-term production "
    "scheduling considering geological uncertainty, J. South. Afr. Inst. Min. Metall. 112. "
    "The deposit here is generated, and is not theirs: directions compare, and digits do not."
)
_TABLE_CAPTION = (
    "On the estimate. The confidence index counts the milled blocks that are more likely ore than "
    "not. Such blocks outside the outline are dumped."
)


def reproduce(progress: Progress, size: Size | None = None) -> Reproduction:
    size = size or Size()
    orebody = iron_orebody(size, 0, progress)
    published = case.as_published(orebody, size, progress)
    paper = Comparison(published, {name: make_plan(published, name) for name in case.PAPERS_PLANS})
    operated = case.as_operated(orebody, size, progress)
    plans = {name: _judged_in(operated, plan) for name, plan in paper.plans.items()}
    unplanned = []
    for name in case.FURTHER_PLANS:
        try:
            plans[name] = make_plan(operated, name)
        except InfeasibleError as error:  # a finding about this ground, like any other
            unplanned.append(results.unplanned(name, str(error)))
    trial = Comparison(operated, plans)

    deposits, table_1 = results.deposits(paper), results.table_1(paper)
    found = comparison_findings(trial)
    judged, outcomes = results.scoreboard(found), results.outcomes(paper, trial)
    return Reproduction(
        _CITATION,
        [*results.claims(table_1, outcomes), *unplanned],
        files={
            "deposit.csv": deposits,
            "table_1.csv": table_1,
            "judged.csv": judged,
            "outcomes.csv": outcomes,
            "blocks.nc": orebody.blocks.drop_dims("realisation"),
            **{
                f"schedules/{name}.csv": schedule_table(p.schedule, p.mine, p.evaluation.shares)
                for name, p in (plans | paper.plans).items()
            },
        },
        chapters=[
            Chapter("The deposit", case.description(size), [("", "", deposits)], full_width=True),
            Chapter("Table I", case.ASSUMPTIONS, [("", _TABLE_CAPTION, table_1)], True),
            Chapter("Figure 2", "", bench_charts(paper), full_width=True),
            Chapter(
                "Past the paper: on unseen realisations, and on the truth",
                f"{case.PRICES_OF_MISSES} The added plans use {size.plan} realisations.",
                [("", " ".join([found.answer, *found.key]), judged)],
                full_width=True,
            ),
            *(chapter for chapter in found.chapters if not chapter.full_width),
        ],
    )


def _judged_in(study: Study, plan: Outcome) -> Outcome:
    judged = judge_given(study, plan.schedule)
    return replace(plan, mine=judged.mine, evaluation=judged.evaluation, npv_truth=judged.npv_truth)
