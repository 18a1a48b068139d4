"""`kind: policy`: which block to dig next, and how often that way of choosing lands on target."""

import logging
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from pithedge import InputError
from pithedge.io.table import Table, read_table
from pithedge.operations.blending import (
    Belief,
    Digging,
    Face,
    Feedback,
    Trials,
    WorkingPit,
    adaptive,
    try_rule,
)
from pithedge.operations.blending.uncertain.digging import Rule
from pithedge.operations.blending.uncertain.trials import hit_rate, lead
from pithedge_experiments.charts.marks import GUIDE, mark_levels
from pithedge_experiments.charts.style import literal, looks, new_figure
from pithedge_experiments.config.section import InputFile
from pithedge_experiments.findings import Chapter, Chart, Findings
from pithedge_experiments.kinds.blending.order import OrderStudy, Working
from pithedge_experiments.kinds.blending.pit_charts import block_table
from pithedge_experiments.kinds.plausible import require_possible
from pithedge_experiments.progress import Progress
from pithedge_experiments.schedule_file import BlockRows

log = logging.getLogger(__name__)

OURS = "adaptive"
BASELINES = {"feedback": Feedback(), "feedback with updated beliefs": Feedback(updated=True)}
_SURPRISE = 5  # deviations
_ASSAY_ERROR = 0.02  # of the grade


class PolicyStudy(OrderStudy):
    """Which block to dig next, given the grades seen. See [blending](blending.md#policy)."""

    kind: Literal["policy"]
    draws: Annotated[int, Field(ge=1, le=200_000)] | None = None
    """True grades drawn from the beliefs. Default: the test realisations, or else 2,000 draws."""
    dug: InputFile | None = None
    """What is already in the first face's build, in order: `block` or x, y, z, and true grades."""

    def run(self, progress: Progress) -> Findings:
        workings = self.workings(progress)
        advice = _advice(workings[0], self.dug)
        unseen = bool(workings[0].test) and not self.draws
        truths = [
            working.test if unseen else working.face.draw(self.draws or 2000, self.seed + number)
            for number, working in enumerate(workings)
        ]
        tried: dict[str, list[Trials]] = {}
        rules: dict[str, Rule] = {OURS: adaptive, **BASELINES, **self.heuristics()}
        for name, rule in rules.items():
            tried[name] = [
                try_rule(working.face, rule, truth, partial(progress, f"{name}, face {number}"))
                for number, (working, truth) in enumerate(zip(workings, truths, strict=True), 1)
            ]
        rates, trials = hit_rates(tried), _trial_table(tried)
        source = "unseen test realisations" if unseen else "grades drawn from the beliefs"
        ours, *others = rates.to_dict("records")
        rival = max(others, key=lambda row: row["on_target"])
        clear = all(row["lead_low"] > 0 for row in others)
        return Findings(
            answer=(
                f"The policy lands on target in {ours['on_target']:.2%} of {ours['builds']:,} "
                f"builds. The best of the simpler rules is {rival['rule']}, with "
                f"{rival['on_target']:.2%}."
            ),
            table={row["rule"]: _column(row) for row in (ours, *others)},
            notes=[
                advice,
                "The policy's lead over each is clear of zero."
                if clear
                else "A lead whose interval reaches zero may be chance.",
                f"The true grades are {source}, each seen only once its block is dug.",
            ],
            key=[
                "Intervals are 95%. Faces that share a realisation count for less if they "
                "miss together."
            ],
            files={
                "rates.csv": rates,
                "trials.csv": trials,
                "first_builds.csv": _first_builds(workings[0], tried, truths[0]),
            },
            summary={
                "unseen": unseen,
                "next": advice,
                "rules": rates.set_index("rule").to_dict("index"),
            },
            chapters=[Chapter("Outcomes", "", policy_charts(workings[0].face, tried, truths[0]))],
        )


def hit_rates(tried: Mapping[str, Sequence[Trials]]) -> pd.DataFrame:
    """A row for each rule, given its trials at each face. `lead` is that of our policy over it."""
    hits = {name: [trials.on_target for trials in faces] for name, faces in tried.items()}
    leads = {name: lead(hits[OURS], own) for name, own in hits.items()} | {OURS: [np.nan] * 3}
    rows = [(name, np.size(own), *hit_rate(own), *leads[name]) for name, own in hits.items()]
    columns = ["rule", "builds", "on_target", "low", "high", "lead", "lead_low", "lead_high"]
    return pd.DataFrame(rows, columns=columns)


def policy_charts(
    face: Face, tried: Mapping[str, Sequence[Trials]], truth: Mapping[str, np.ndarray]
) -> list[Chart]:
    """`face` and `truth` are those of each rule's first trials."""
    rates, bars = hit_rates(tried), new_figure("", "Builds off target (%)")
    bars.add_bar(
        x=rates["rule"],
        y=100 * (1 - rates["on_target"]),
        marker_color=[look.colour for look in looks(tried)],
        error_y={
            "array": 100 * (rates["on_target"] - rates["low"]),
            "arrayminus": 100 * (rates["high"] - rates["on_target"]),
        },
    )
    charts: list[Chart] = [("Misses", "With 95% intervals.", bars.update_layout(showlegend=False))]
    for grade, window in face.windows.items():
        final = new_figure(f"{literal(grade)} of the build", "Builds at or below (%)")
        course = new_figure("Tonnes dug", f"Mean {literal(grade)} so far")
        doubt = new_figure("Blocks dug", f"Deviation of {literal(grade)}")
        for faces, look in zip(tried.values(), looks(tried), strict=True):
            style = {"name": look.label, "mode": "lines", "line_color": look.colour}
            percents = np.linspace(0.2, 99.8, 250)
            grades = np.concatenate([trials.grades[grade] for trials in faces])
            final.add_scatter(x=np.percentile(grades, percents), y=percents, **style)
            blocks, tonnes = faces[0].blocks, faces[0].tonnes
            metal = (tonnes[0] * truth[grade][0, blocks[0]]).cumsum()
            course.add_scatter(x=tonnes[0].cumsum(), y=metal / tonnes[0].cumsum(), **style)
            deviation = np.ma.masked_where(blocks < 0, face.beliefs[grade].deviation[blocks])
            doubt.add_scatter(x0=1, dx=1, y=deviation.mean(axis=0).filled(np.nan), **style)
        for end in filter(np.isfinite, (window.min, window.max)):
            final.add_vline(end, line=GUIDE, opacity=1)
        mark_levels(course, window.min, window.max)
        charts += [
            (f"Final {grade}", "Broken lines are the window.", final),
            (f"{grade} through one build", "The first trial.", course),
            (
                f"How sure each block's {grade} was",
                "Before any digging; the mean over the first face's trials.",
                doubt,
            ),
        ]
    return charts


def _column(row: Mapping) -> dict[str, str]:
    column = {
        "On target": f"{row['on_target']:.2%}",
        "95% interval": f"{row['low']:.2%} to {row['high']:.2%}",
    }
    if row["rule"] != OURS:
        column["The policy's lead"] = f"{row['lead']:.2%}"
        column["95% interval of the lead"] = f"{row['lead_low']:.2%} to {row['lead_high']:.2%}"
    return column


def _trial_table(tried: Mapping[str, Sequence[Trials]]) -> pd.DataFrame:
    return pd.concat(
        pd.DataFrame(
            {
                "rule": name,
                "face": number,
                "trial": np.arange(len(trials.blocks)) + 1,
                **trials.grades,
                "on_target": trials.on_target,
            }
        )
        for name, faces in tried.items()
        for number, trials in enumerate(faces, 1)
    )


def _first_builds(
    working: Working, tried: Mapping[str, Sequence[Trials]], truth: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    tables, undiluting = [], 1 + working.pit.dilution if working.pit else 1
    for name, (trials, *_) in tried.items():
        blocks = trials.blocks[0][trials.blocks[0] >= 0]
        table = pd.DataFrame({"rule": name, "step": np.arange(len(blocks)) + 1, "block": blocks})
        if working.pit:
            table = table.assign(**block_table(working.pit, working.face.ids[blocks]))
        true = {f"{grade}_true": values[0, blocks] * undiluting for grade, values in truth.items()}
        tables.append(table.assign(tonnes=trials.tonnes[0, : len(blocks)], **true))
    return pd.concat(tables)


def _assays(table: Table, grade: str, pit: WorkingPit | None) -> np.ndarray:
    """(row,) the grades with which the blocks reach the build."""
    unit = pit.blocks.units[grade] if pit else None
    values = table.grades(table.require(grade), percent=unit == "%")
    for row, value in enumerate(values):
        require_possible(f"{table.place(row)}: {grade}", value, unit)
    return pit.diluted(values) if pit else values


def _doubt_assay(label: str, grade: float, belief: Belief, block: int) -> None:
    """A block that is thought to be sure is allowed the spread among the blocks, and some error."""
    mean, deviation = belief.mean[block], belief.deviation[block]
    if abs(grade - mean) > _SURPRISE * max(deviation, belief.mean.std(), _ASSAY_ERROR * mean):
        log.warning(
            f"{label} reaches the build at {grade:g}, far from the {mean:.4g} ± {deviation:.2g} "
            "expected of this block, and the advice rests on it; check it and its unit"
        )


def _advice(working: Working, dug: Path | None) -> str:
    face, pit, _ = working
    digging, ids = Digging(face), face.ids if pit else np.arange(len(face.tonnes))
    if dug:
        table = read_table(dug)
        given = (
            BlockRows.of(table).ids(pit.blocks)
            if pit
            else table.whole_numbers(table.require("block"))
        )
        grades = {grade: _assays(table, grade, pit) for grade in face.windows}
        for row, block in enumerate(given):
            if not (digging.wanted[0] and digging.uncovered[0, ids == block].any()):
                raise InputError(
                    f"{table.place(row)}: block {block} is covered, dug already, beyond the order, "
                    "or not ore of this face; list the blocks in order, or raise faces.reach"
                )
            if any(np.isnan(values[row]) for values in grades.values()):
                raise InputError(
                    f"{table.place(row)}: a grade is missing; give the block's true grades"
                )
            at = np.flatnonzero(ids == block)
            for grade, values in grades.items():
                _doubt_assay(
                    f"{table.place(row)}: {grade}", values[row], face.beliefs[grade], at[0]
                )
            digging.dig(at, {grade: values[[row]] for grade, values in grades.items()})
    if not digging.wanted[0]:
        means = ", ".join(
            f"{grade} {metal[0] / face.order:.5g}" for grade, metal in digging.metal.items()
        )
        return f"The build is complete, with {means}."
    block = ids[adaptive(digging)[0]]
    place = ", at " + ", ".join(f"{at:.10g}" for at in pit.blocks.centroids[block]) if pit else ""
    return f"Dig block {block} next{place}. The build still needs {digging.wanted[0]:,.0f} t."
