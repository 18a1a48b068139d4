"""Amaya, Ferland and Jélvez 2017: Marvin with and without exposed ore, and their methods."""

from pithedge_experiments.findings import Chapter
from pithedge_experiments.outcomes.comparison import Comparison
from pithedge_experiments.papers.amaya import marvin, section
from pithedge_experiments.papers.claims import Reproduction
from pithedge_experiments.progress import Progress
from pithedge_experiments.report.benches import bench_charts
from pithedge_experiments.run.exposed_file import exposed_table
from pithedge_experiments.run.planning import make_plan
from pithedge_experiments.schedule_file import schedule_table
from pithedge_experiments.study import Study

_CITATION = (
    "Amaya, Ferland and Jélvez 2017, Open pit block scheduling with exposed ore reserve, slides, "
    "McGill. Marvin is from MineLib (Espinoza, Goycoolea, Moreno and Newman 2013)."
)
_REGULARITY = "The standard deviation of each profile over the periods, in per cent of its mean."
_SECONDS = 60  # for each MIP of the whole section, which three times as long does not close either


def reproduce(progress: Progress) -> Reproduction:
    study = Study(marvin.study_config(), progress)
    comparison = Comparison(study, {name: make_plan(study, name) for name in study.config.plans})
    ruled, periods = comparison.plans[marvin.EXPOSED], marvin.by_periods(comparison)
    race = section.race(ruled.mine, _SECONDS, progress)
    methods, regularity = section.table(race), marvin.regularity(periods)
    assert ruled.result
    schedules = {
        f"schedules/{name}.csv": schedule_table(plan.schedule, plan.mine, shares[0])
        for name, plan in comparison.plans.items()
        if (shares := plan.schedule.shares) is not None
    }
    return Reproduction(
        _CITATION,
        [*marvin.claims(periods, ruled.result.bound), *section.claims(methods)],
        files={
            "periods.csv": periods,
            "regularity.csv": regularity,
            "methods.csv": methods,
            "exposed.csv": exposed_table(ruled.schedule, ruled.mine),
            **schedules,
        },
        chapters=[
            Chapter("Marvin by period", marvin.ASSUMPTIONS, [("", "", periods)], full_width=True),
            Chapter("Is production more regular?", _REGULARITY, [("", "", regularity)], True),
            Chapter("Profiles", "", marvin.charts(periods, comparison)),
            Chapter("Bench plans", "", bench_charts(comparison), full_width=True),
            Chapter("The methods, on a section", race.description, [("", "", methods)], True),
        ],
    )
