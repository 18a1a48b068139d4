"""The paper's figures and conclusions, beside ours."""

import numpy as np
import pandas as pd

from pithedge import ultimate_pit
from pithedge_experiments.findings import Findings
from pithedge_experiments.outcomes.comparison import Comparison
from pithedge_experiments.papers.claims import Claim, conclusion
from pithedge_experiments.papers.gholamnejad import deposit

_INDEX, _FED = "confidence index", "share fed in year 1"
_GENERATED = "On a generated deposit"
_TABLE_1: dict[str, dict[str, list[float]]] = {
    "deterministic": {
        "Fe (%)": [55, 54, 55, 53, 52.6],
        "P (%)": [0.9, 0.88, 0.75, 0.74, 0.65],
        "ore (Mt)": [6.95, 7, 7.3, 7.12, 6.94],
        "confidence index": [356, 295, 489, 445, 270],
    },
    "risk-discounted": {
        "Fe (%)": [53.7, 52.9, 52, 55, 53.2],
        "P (%)": [1, 0.95, 0.7, 0.71, 0.6],
        "ore (Mt)": [7, 7.1, 6.85, 7.25, 6.5],
        "confidence index": [467, 402, 355, 330, 301],
    },
}


def deposits(paper: Comparison) -> pd.DataFrame:
    mine = paper.baseline.mine
    pit, grades = ultimate_pit(mine.changed(available=None)), mine.blocks.estimate
    ore, first = grades["fe"] >= deposit.CUTOFF, np.asarray(mine.available)
    rows = [
        ("Blocks in the model", deposit.BLOCKS, len(mine.blocks)),
        ("Ore in the ultimate pit (Mt)", deposit.PIT_ORE / 1e6, pit.ore_tonnes / 1e6),
        ("Its stripping ratio", deposit.STRIPPING_RATIO, pit.tonnes / pit.ore_tonnes - 1),
        ("Its Fe (%)", deposit.ORE_FE, grades["fe"][pit.blocks & ore].mean()),
        ("Its P (%), printed as 0.086", deposit.ORE_P, grades["p"][pit.blocks & ore].mean()),
        ("Blocks in the first two pushbacks", deposit.FIRST_BLOCKS, first.sum()),
        ("Those that are ore", deposit.FIRST_ORE, (first & ore).sum()),
    ]
    return pd.DataFrame(rows, columns=["statistic", "paper", "ours"]).round(2)


def table_1(paper: Comparison) -> pd.DataFrame:
    """The confidence index counts what is milled. Eq. 10 also rewards likely ore that is dumped."""
    parts = []
    for name, plan in paper.plans.items():
        fed = plan.evaluation.dataset.isel(realisation=0).sel(destination="plant")
        mine, period = plan.mine, plan.schedule.period
        likely = np.asarray(mine.blocks.ore_probability) > 0.5
        milled, dumped = (
            np.bincount(period[likely & sent], minlength=mine.periods + 1)[1:]
            for sent in (plan.evaluation.shares[:, 0] > 0.5, plan.evaluation.shares[:, 0] <= 0.5)
        )
        ours = {
            "Fe (%)": fed["grade"].sel(element="fe"),
            "P (%)": fed["grade"].sel(element="p"),
            "ore (Mt)": fed["tonnes"] / 1e6,
            _INDEX: milled,
        }
        part = {"plan": name, "year": fed["period"].to_numpy()}
        for column, values in ours.items():
            part[column] = np.round(np.asarray(values), 2)
            part[f"{column}, paper"] = np.array(_TABLE_1[name][column])
        parts.append(pd.DataFrame(part | {"likely ore dumped": dumped}))
    return pd.concat(parts)


def outcomes(paper: Comparison, trial: Comparison) -> pd.DataFrame:
    """A row for each plan, the deterministic first. Gains over that one are in per cent."""
    base, rows = trial.baseline, []
    for name, plan in trial.plans.items():
        gain = np.array(trial.gain(plan) or [np.nan] * 3) * 100 / base.evaluation.npv_mean
        planned = paper.plans[name].evaluation.npv_mean if name in paper.plans else np.nan
        assert plan.npv_truth is not None and base.npv_truth
        on_truth = 100 * (plan.npv_truth / base.npv_truth - 1)
        fed = plan.evaluation.reliability["plant.tonnes.min"][1]
        rows.append((name, planned, *gain, on_truth, fed))
    columns = ["plan", "NPV on the estimate", "gain", "low", "high", "gain on the truth", _FED]
    return pd.DataFrame(rows, columns=columns)


def scoreboard(findings: Findings) -> pd.DataFrame:
    rows = pd.DataFrame.from_dict(findings.rows(), orient="index", columns=list(findings.table))
    return rows.drop(index=["Model", "Seconds"]).reset_index(names="figure")


def claims(table: pd.DataFrame, judged: pd.DataFrame) -> list[Claim]:
    """From `table_1` and `outcomes`."""
    index = {name: rows[_INDEX].tolist() for name, rows in table.groupby("plan")}
    judged = judged.set_index("plan")
    plain, sure = (index[name] for name in _TABLE_1)
    npv, fed = (judged.loc[list(_TABLE_1), column] for column in ("NPV on the estimate", _FED))
    listed = [
        *(
            conclusion(
                f"Risk discounting raises the confidence index of year {year + 1}",
                sure[year] > plain[year],
                f"{_GENERATED}, it mills {sure[year]} likely blocks against {plain[year]}.",
            )
            for year in range(2)
        ),
        conclusion(
            "The risk-discounted confidence index is highest in year 1 and lowest in year 5",
            sure[0] >= max(sure) > min(sure) >= sure[-1],
            f"{_GENERATED}: {', '.join(map(str, sure))}.",
        ),
        conclusion(
            "Risk discounting makes the ore target of year 1 surer",
            fed.iloc[1] > fed.iloc[0],
            f"The paper infers this. {_GENERATED}, the least feed is delivered in "
            f"{fed.iloc[1]:.0%} of the unseen realisations, against {fed.iloc[0]:.0%}.",
        ),
        Claim(
            "Lead of the deterministic NPV (%)",
            9.0,
            100 * (npv.iloc[0] / npv.iloc[1] - 1),
            unlike="the deposit and the prices",
        ),
        *(
            Claim(
                f"Confidence index of year 1, {name}",
                published[_INDEX][0],
                index[name][0],
                unlike="the deposit",
                note="Ours counts milled blocks. The paper's weigh 30 kt on average, so its index "
                "holds more rock than it mills.",
            )
            for name, published in _TABLE_1.items()
        ),
    ]
    for name, row in judged.iloc[1:].iterrows():
        interval = f"{_GENERATED}. The 95% interval is {row['low']:.2f} to {row['high']:.2f}."
        listed += [
            Claim(f"Gain of {name} on unseen realisations (%)", None, row["gain"], note=interval),
            Claim(f"Gain of {name} on the truth (%)", None, row["gain on the truth"]),
        ]
    return listed


def unplanned(name: str, why: str) -> Claim:
    """Stands for the gain of a plan for which no schedule was found."""
    return Claim(f"Gain of {name} on unseen realisations (%)", None, np.nan, note=f"{why}.")
