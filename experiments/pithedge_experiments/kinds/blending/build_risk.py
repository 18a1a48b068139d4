"""How often a plan's builds are really on grade, by realisations that it has not seen."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.operations.blending import BuildPlan, Confidence
from pithedge.operations.blending.uncertain.trials import hit_rate
from pithedge_experiments.charts.marks import draw_band, draw_series
from pithedge_experiments.charts.style import literal, looks, new_figure
from pithedge_experiments.findings import Chapter, Chart, Findings


def with_risk(
    findings: Findings, plan: BuildPlan, test: Mapping[str, np.ndarray], sure: Confidence | None
) -> Findings:
    if not plan.site.grades:
        return findings
    table, summary = {name: dict(cells) for name, cells in findings.table.items()}, {}
    answer, notes, names = findings.answer, list(findings.notes), list(plan.site.builds)
    if sure:
        summary["confidence"] = chances = sure.chances(plan)
        answer = answer.replace("by the estimate", f"with a confidence of {sure.level:.0%}")
        notes.append(
            "Grades are those expected from the planning realisations, and the bound is for plans "
            "that share the risk evenly among a build's limits."
        )
        for name in table.keys() & chances.keys():
            table[name]["Chance of being on grade"] = f"{chances[name]:.1%}"
    if not test:
        notes.append("There are no test realisations, so how often the grades hold is not known.")
        summary = {**findings.summary, **summary}
        return replace(findings, answer=answer, table=table, notes=notes, summary=summary)
    judged = plan.judge(test)
    hits = judged.pivot(index="build", columns="realisation", values="on_grade").loc[names]
    rate, shares = hit_rate(list(hits.to_numpy())), hits.mean(axis=1)
    subject = "it is" if len(names) == 1 else "a build is"
    answer += (
        f" In {hits.shape[1]:,} unseen realisations {subject} on grade {rate.mean:.0%} of the time "
        f"({rate.low:.0%} to {rate.high:.0%}, as a 95% interval)."
    )
    if sure is None and rate.mean < 0.9:
        notes.append("To plan on the realisations instead, give a confidence, such as 0.9.")
    elif sure and rate.high < sure.level:
        notes.append("That is below the confidence asked for; plan on more realisations.")
    for name in table.keys() & set(names):
        table[name]["On grade in unseen realisations"] = f"{shares[name]:.0%}"
    evaluation = {"on_grade": rate.mean, "interval": [rate.low, rate.high]}
    charts = [_grades(plan, judged, grade) for grade in plan.site.grades]
    return replace(
        findings,
        answer=answer,
        table=table,
        notes=notes,
        files={
            **findings.files,
            "realisations.csv": judged.assign(realisation=judged.realisation + 1),
        },
        summary={
            **findings.summary,
            **summary,
            "evaluation": evaluation | {"builds": dict(shares)},
        },
        chapters=[*findings.chapters, Chapter("If the grades differ", "", charts)],
    )


def _grades(plan: BuildPlan, judged: pd.DataFrame, grade: str) -> Chart:
    rows = plan.account.grades[plan.account.grades["grade"] == grade]
    figure = new_figure("Build", f"{literal(grade)} ({plan.site.pit.blocks.units[grade]})")
    (look,), spread = looks(["Planned"]), judged.groupby("build", sort=False)[grade]
    steps = np.add.outer(np.arange(len(rows)) + 1, [-0.5, 0.5]).ravel()
    low, high = (spread.quantile(share).to_numpy().repeat(2) for share in (0.1, 0.9))
    draw_band(figure, steps, low, high, look, name="P10 to P90", showlegend=True)
    draw_series(figure, steps, rows["value"].repeat(2), look, mode="lines")
    sides = [side for side in ("min", "max") if rows[side].notna().any()]
    for side in sides:
        line, shown = {"color": "#555", "dash": "dot", "width": 1}, side == sides[0]
        y = rows[side].repeat(2)
        figure.add_scatter(x=steps, y=y, mode="lines", line=line, name="Window", showlegend=shown)
    figure.update_xaxes(dtick=1 + len(rows) // 12)
    return grade, "The same tonnes from the same blocks, in each unseen realisation.", figure
