"""How far a short-horizon plan keeps to the long-term one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pithedge.operations.blending.builds.site import PLANT, WASTE
from pithedge_experiments.findings import Chapter, Findings
from pithedge_experiments.kinds.long_term.feedback import NEXT, Dug

# Shares of the tonnes dug. The first four add up to 1.
_SHARES = {
    "in_period": "Planned for this period",
    "overdue": "Planned for an earlier period",
    "ahead": "Planned for a later period",
    "unplanned": "Never planned",
    "to_destination": "Sent where the plan sends it",
    "in_phase_order": "Next in its phase's order",
}


def with_compliance(findings: Findings, dug: Dug) -> Findings:
    """Add the comparison with the long-term plan, and the files from which the next plans go on."""
    if not dug.tonnes.any():
        return findings
    period, shares, table, files = dug.period, shares_of(dug), beside_plan(dug), dug.files()
    order = shares.get("in_phase_order")
    notes = [
        f"{dug.progress:.1%} of period {period.number}'s planned rock is now dug. Of what is dug "
        f"here, {shares['in_period']:.1%} is of that period, {shares['to_destination']:.1%} goes "
        "where the long-term plan sends it"
        + ("." if order is None else f", and {order:.1%} is next in its phase's order.")
    ]
    if NEXT in files:
        notes.append(f"{NEXT} plans the long term again from here, from period {dug.elapsed + 1}.")
    listed = pd.DataFrame(
        [(_SHARES[key], round(100 * share, 1)) for key, share in shares.items()],
        columns=["rock that is dug", "share (%)"],
    )
    caption = "A plan on several scenarios splits blocks, so whole ones cannot all agree with it."
    chapter = Chapter(
        "Against the long-term plan",
        "",
        [("Compliance", caption, listed), ("The whole period, and this plan", "", _shown(table))],
    )
    figures = {"period": period.number, "weeks": period.weeks_gone + dug.weeks}
    return replace(
        findings,
        notes=[*findings.notes, *notes],
        files={**findings.files, **files, "compliance.csv": table},
        summary={
            **findings.summary,
            "long_term": figures | {"progress": dug.progress, "compliance": shares},
        },
        chapters=[*findings.chapters, chapter],
    )


def shares_of(dug: Dug) -> dict[str, float]:
    period, tonnes = dug.period, dug.tonnes
    number, phase, order = period.schedule[["period", "phase", "order"]].to_numpy().T
    kept = {
        "in_period": tonnes[number == period.number].sum(),
        "overdue": tonnes[(number > 0) & (number < period.number)].sum(),
        "ahead": tonnes[number > period.number].sum(),
        "unplanned": tonnes[number == 0].sum(),
        "to_destination": 0.0,
    }
    for to, share in _planned_shares(dug).items():
        rows = dug.digs[dug.digs["destination"] == to].groupby("block")["tonnes"].sum()
        kept["to_destination"] += np.minimum(rows, (share * tonnes)[rows.index.astype(int)]).sum()
    if phase.any():
        kept["in_phase_order"] = 0.0
        for blocks in (np.flatnonzero(phase == own) for own in np.unique(phase[phase > 0])):
            blocks = blocks[order[blocks].argsort()]
            standing = dug.pit.tonnes[blocks]
            due = (tonnes[blocks].sum() - standing.cumsum() + standing).clip(0, standing)
            kept["in_phase_order"] += np.minimum(due, tonnes[blocks]).sum()
    return {key: float(part / tonnes.sum()) for key, part in kept.items()}


def beside_plan(dug: Dug) -> pd.DataFrame:
    """What the plan has for its whole period, beside what is achieved. Both by the estimate."""
    period, (fed, closing) = dug.period, dug.flows
    number, phase = period.schedule[["period", "phase"]].to_numpy().T
    planned, sent = period.untouched.tonnes * (number == period.number), dug.digs["destination"]
    rows = [("tonnes dug", planned.sum(), dug.tonnes.sum())]
    for own in np.unique(phase[(phase > 0) & (planned + dug.tonnes > 0)]):
        rows.append(
            (f"tonnes of phase {own}", planned @ (phase == own), dug.tonnes @ (phase == own))
        )
    for to, share in _planned_shares(dug).items():
        name = {PLANT: period.plant, WASTE: "waste or other plants"}.get(to, to)
        rows.append(
            (f"tonnes dug to {name}", planned @ share, dug.digs["tonnes"][sent == to].sum())
        )
    rows.append(("tonnes fed", period.feed.tonnes, fed.tonnes))
    for grade, value in period.feed.grades.items():
        rows.append((f"{grade} of the feed", value, fed.grades.get(grade, np.nan)))
    for name in period.stockpiles:
        expected = period.planned_stocks[name][2].tonnes
        rows.append((f"closing tonnes in {name}", expected, closing[name].tonnes))
    return pd.DataFrame(rows, columns=["measure", "planned", "achieved"])


def _planned_shares(dug: Dug) -> dict[str, np.ndarray]:
    period = dug.period
    shares = {PLANT: period.shares[period.plant].to_numpy()}
    shares |= {name: period.shares[name].to_numpy() for name in period.stockpiles}
    return shares | {WASTE: (period.schedule["period"].to_numpy() > 0) - sum(shares.values())}


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    def text(value: float) -> str:
        return (
            "" if np.isnan(value) else f"{value:,.0f}" if value >= 100 else f"{round(value, 6):.4g}"
        )

    return table.assign(**{side: table[side].map(text) for side in ("planned", "achieved")})
