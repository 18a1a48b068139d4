"""The paper's figures and conclusions, beside ours."""

import numpy as np
import pandas as pd

from pithedge import ultimate_pit
from pithedge_experiments.findings import Findings
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.papers.claims import Claim
from pithedge_experiments.papers.gholamnejad import deposit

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
    pit, grades = ultimate_pit(mine), mine.blocks.estimate
    ore, first = grades["fe"] >= deposit.CUTOFF, np.asarray(mine.available)
    rows = [
        ("Blocks in the model", deposit.BLOCKS, len(mine.blocks)),
        ("Ore in the ultimate pit (Mt)", deposit.PIT_ORE / 1e6, pit.ore_tonnes / 1e6),
        ("Its stripping ratio", deposit.STRIPPING_RATIO, pit.tonnes / pit.ore_tonnes - 1),
        ("Its Fe (%)", deposit.ORE_FE, grades["fe"][pit.blocks & ore].mean()),
        ("Its P (%), printed as 0.086", deposit.ORE_P, grades["p"][pit.blocks & ore].mean()),
        ("Blocks in the first two pushbacks", 6770, first.sum()),
        ("Those that are ore", 2670, (first & ore).sum()),
    ]
    return pd.DataFrame(rows, columns=["statistic", "paper", "ours"]).round(2)


def table_1(paper: Comparison) -> pd.DataFrame:
    parts = []
    for name, plan in paper.plans.items():
        fed = plan.evaluation.dataset.isel(realisation=0).sel(destination="plant")
        ours = {
            "Fe (%)": fed["grade"].sel(element="fe"),
            "P (%)": fed["grade"].sel(element="p"),
            "ore (Mt)": fed["tonnes"] / 1e6,
            "confidence index": fed["confidence_index"],
        }
        part = {"plan": name, "year": fed["period"].to_numpy()}
        for column, values in ours.items():
            part[column] = values.to_numpy().round(2)
            part[f"{column}, paper"] = np.array(_TABLE_1[name][column])
        parts.append(pd.DataFrame(part))
    return pd.concat(parts)


def scoreboard(findings: Findings) -> pd.DataFrame:
    rows = pd.DataFrame.from_dict(findings.rows(), orient="index", columns=list(findings.table))
    return rows.drop(index=["Model", "Seconds"]).reset_index(names="figure")


def directions(paper: Comparison, trial: Comparison) -> list[Claim]:
    plain, sure = paper.plans.values()
    years = zip(sure.confidence_index[:2], plain.confidence_index[:2], strict=True)
    fed = [_first_feed(trial.plans[plan.name]) for plan in (sure, plain)]
    missed = [share for plan in (plain, sure) for share in plan.missed_limits().values()]
    return [
        *(
            _holds(
                f"Risk discounting raises the confidence index of year {t}",
                a > b,
                f"{a} against {b}",
            )
            for t, (a, b) in enumerate(years, 1)
        ),
        _holds(
            "The risk-discounted confidence index is highest in year 1 and lowest in year 5",
            sure.confidence_index[0] >= max(sure.confidence_index)
            and sure.confidence_index[-1] <= min(sure.confidence_index),
            ", ".join(map(str, sure.confidence_index)),
        ),
        _holds("The deterministic NPV is the higher", _lead(paper) > 0, "on the estimate"),
        _holds("Both plans meet every limit", not any(missed), "on the estimate"),
        _holds(
            "Risk discounting makes the ore target of year 1 surer",
            fed[0] > fed[1],
            f"the paper infers this; its minimum is delivered in {fed[0]:.0%} of "
            f"{trial.judged_on}, against {fed[1]:.0%}",
        ),
    ]


def digits(paper: Comparison) -> list[Claim]:
    """Its other digits are in `table_1`."""
    figures = [("Lead of the deterministic NPV (%)", 9.0, 100 * _lead(paper))]
    for name, plan in paper.plans.items():
        published = _TABLE_1[name]["confidence index"][0]
        figures.append((f"Confidence index of year 1, {name}", published, plan.confidence_index[0]))
    return [Claim(*figure, comparable=False, note="another deposit") for figure in figures]


def gains(trial: Comparison) -> list[Claim]:
    """What each plan adds to the deterministic one, which the paper could not measure."""
    base, claims = trial.baseline, []
    for name, plan in trial.plans.items():
        if (gain := trial.gain(plan)) and plan.npv_truth is not None and base.npv_truth:
            mean, low, high = (100 * value / base.evaluation.npv_mean for value in gain)
            interval = f"95% interval {low:.2f} to {high:.2f}"
            true = 100 * (plan.npv_truth / base.npv_truth - 1)
            claims += [
                Claim(f"Gain of {name} on unseen realisations (%)", None, mean, note=interval),
                Claim(f"Gain of {name} on the truth (%)", None, true),
            ]
    return claims


def _holds(statement: str, holds: bool, evidence: str) -> Claim:
    return Claim(f"{statement} (1 is yes)", 1, int(holds), note=evidence)


def _lead(paper: Comparison) -> float:
    plain, sure = (plan.evaluation.npv_mean for plan in paper.plans.values())
    return plain / sure - 1


def _first_feed(plan: Outcome) -> float:
    return float(plan.evaluation.reliability["plant.tonnes.min"][1])
