"""The slides' case: Marvin over 7 periods, with and without exposed ore."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pithedge import ExposedOre
from pithedge.checking.accounts import by_period
from pithedge.checking.cones import Cones
from pithedge_experiments.charts.marks import draw_series, number_periods
from pithedge_experiments.charts.style import new_figure
from pithedge_experiments.config.study import StudyConfig
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison, Outcome
from pithedge_experiments.papers.claims import Claim, MissingDataError, conclusion

PLAIN, EXPOSED = "OPBS", "OPBS-EO"
METAL, CUTOFF, MILLED = 100e3, 0.4, 20e6
ASSUMPTIONS = (
    "The slides give no prices, cut-off or discount rate. These are MineLib's prices and 10%, so "
    "that ratios and profiles compare, and money does not. Grades and metal are copper equivalent, "
    f"and an exposed block counts from {CUTOFF}%, just above what pays for its milling. As on the "
    "slides, exposed metal is shown in the period that mills it."
)
_SLIDES = {
    PLAIN: {
        "discounted value (M)": [582.606, 629.313, 523.829, 444.163, 371.572, 304.877, 191.140],
        "grade (%)": [1.03, 1.14, 1.05, 1.02, 0.97, 0.92, 0.88],
        "ore (Mt)": [19.995, 19.971, 19.981, 19.985, 20.000, 19.999, 15.536],
        "mined (Mt)": [59.990, 49.491, 40.053, 44.985, 49.166, 52.191, 46.061],
        "exposed (kt)": [0, 0, 0.359, 1.462, 4.719, 7.569, 6.254],
    },
    EXPOSED: {
        "discounted value (M)": [329.143, 463.834, 586.468, 494.561, 398.567, 339.962, 273.394],
        "grade (%)": [0.72, 0.92, 1.14, 1.09, 1.14, 1.14, 1.47],
        "ore (Mt)": [20.000, 19.967, 19.985, 19.988, 19.991, 19.992, 15.517],
        "mined (Mt)": [59.891, 45.939, 39.798, 42.931, 52.232, 46.785, 16.588],
        "exposed (kt)": [0, 100.134, 100.055, 100.026, 100.099, 100.362, 100.159],
    },
}
_NPV = {PLAIN: 3_047_498_282, EXPOSED: 2_885_928_658}
_VALUE = "discounted value (M)"
_PRODUCTION = ("ore (Mt)", "mined (Mt)", "grade (%)", _VALUE)
_SAME = 0.5  # points of variation, within which two profiles are as regular as each other
_UNLIKE = "the prices, the cut-off and the discount rate"


def study_config() -> StudyConfig:
    file = Path(os.environ.get("PITHEDGE_DATA", "data"), "minelib", "marvin", "marvin.blocks")
    if not file.is_file():
        raise MissingDataError(
            f"amaya-2017 needs MineLib's Marvin, and there is no file {file}; get it from "
            "minelib.org, and set PITHEDGE_DATA to the folder that holds minelib/"
        )
    rule = {"grade": "cu", "metal": METAL, "cutoff": CUTOFF, "equivalent": True}
    products = {
        "cu": {"price": 1280, "recovery": 0.88},
        "au": {"price": 11.8, "per": "g", "recovery": 0.6},
    }
    return StudyConfig.model_validate(
        {
            "name": "amaya-2017",
            "deposit": {
                "block_size": [30, 30, 30],
                "grades": {"cu": {"unit": "%"}, "au": {"unit": "g/t"}},
                "blocks": file,
                "header": ["id", "i", "j", "k", "tonnes", "au", "cu", "profit"],
                "grid": {"origin": [0, 0, 0]},
            },
            "realisations": {"plan": 0, "test": 0},
            "mine": {"periods": 7, "cost": 0.9, "tonnes": {"max": 60e6}},
            "destinations": {"mill": {"cost": 4, "products": products, "tonnes": {"max": MILLED}}},
            "plans": {
                PLAIN: {"model": "deterministic"},
                EXPOSED: {"model": "deterministic", "mine": {"exposed_ore": rule}},
            },
        }
    )


def by_periods(comparison: Comparison) -> pd.DataFrame:
    """The slides' two tables as one, each column beside ours."""
    parts = []
    for name, plan in comparison.plans.items():
        part = {"plan": name, "period": np.arange(1, plan.mine.periods + 1)}
        for column, values in _profiles(plan, comparison.plans[EXPOSED]).items():
            part |= {column: values.round(3), f"{column}, slides": _SLIDES[name][column]}
        parts.append(pd.DataFrame(part))
    return pd.concat(parts)


def charts(table: pd.DataFrame, comparison: Comparison) -> list[Chart]:
    return [
        (column.partition(" (")[0].capitalize(), "", _chart(table, column, comparison))
        for column in _SLIDES[PLAIN]
    ]


def regularity(table: pd.DataFrame) -> pd.DataFrame:
    """Each profile's standard deviation over the periods, in per cent of its mean."""
    rows = []
    for column in _PRODUCTION:
        row: dict[str, object] = {"profile": column.partition(" (")[0]}
        for source in ("", ", slides"):
            for name, own in table.groupby("plan", sort=False)[column + source]:
                row[f"{name}{source}"] = round(100 * own.std(ddof=0) / own.mean(), 1)
        rows.append(row)
    return pd.DataFrame(rows)


def claims(table: pd.DataFrame, bound: float) -> list[Claim]:
    """From `by_periods`, and the `bound` on the NPV under the rule."""
    plain, exposed = (table[table["plan"] == name] for name in (PLAIN, EXPOSED))
    npv = {name: 1e6 * rows[_VALUE].sum() for name, rows in table.groupby("plan", sort=False)}
    ore, theirs = (exposed[c].sum() / plain[c].sum() for c in ("ore (Mt)", "ore (Mt), slides"))
    at_hand = [rows["exposed (kt)"].iloc[1:].mean() for rows in (exposed, plain)]
    return [
        Claim(
            "NPV given up for exposed ore (%)",
            100 * (1 - _NPV[EXPOSED] / _NPV[PLAIN]),
            100 * (1 - npv[EXPOSED] / npv[PLAIN]),
            unlike=_UNLIKE,
            note=f"Here at least {100 * (1 - bound / npv[PLAIN]):.2f} must be, by the bound.",
        ),
        *(Claim(f"NPV of {name}", _NPV[name], npv[name], unlike=_UNLIKE) for name in _NPV),
        conclusion(
            "The rule changes the ore milled by under 1%",
            abs(ore - 1) < 0.01,
            f"At our prices by {ore - 1:.2%}, and on the slides by {theirs - 1:.2%}.",
        ),
        conclusion(
            "The rule leaves the plant more ore to start each period on",
            at_hand[0] > at_hand[1],
            f"At our prices, a mean of {at_hand[0]:.0f} kt of metal against {at_hand[1]:.0f} kt.",
        ),
        *(
            conclusion(
                f"The rule makes production more regular: {row['profile']}",
                row[EXPOSED] < row[PLAIN] - _SAME,
                f"At our prices it varies by {row[EXPOSED]:g}% of its mean with the rule, and "
                f"{row[PLAIN]:g}% without. The slides name no measure, and their own table gives "
                f"{row[EXPOSED + ', slides']:g}% and {row[PLAIN + ', slides']:g}%.",
            )
            for row in regularity(table).to_dict("records")
        ),
    ]


def _profiles(plan: Outcome, ruled: Outcome) -> dict[str, np.ndarray]:
    """On the plan's own routing, in which exposed blocks go to the mill."""
    mine, period, shares = plan.mine, plan.schedule.period, plan.schedule.shares
    rule, grades = ruled.mine.exposed_ore, mine.blocks.estimated_grades()
    assert isinstance(rule, ExposedOre) and shares is not None

    def total(amounts: np.ndarray) -> np.ndarray:
        return by_period(period, mine.periods, np.atleast_2d(amounts))[0]

    milled, mill = shares[0, :, 0], mine.destinations["mill"]
    ore, margin = total(mine.blocks.tonnes * milled), mine.margin(mill, grades) * milled
    metal = total(replace(rule, cutoff=0).countable_metal(mine, grades) * milled)
    ready = Cones(period, mine).uncovered & (milled > 1 - 1e-6)
    cash = total(mine.blocks.tonnes * margin - mine.mining_cost)
    return {
        "discounted value (M)": cash * mine.discount / 1e6,
        "grade (%)": 100 * metal / np.maximum(ore, 1),
        "ore (Mt)": ore / 1e6,
        "mined (Mt)": total(mine.blocks.tonnes) / 1e6,
        "exposed (kt)": total(rule.countable_metal(mine, grades) * ready) / 1e3,
    }


def _chart(table: pd.DataFrame, column: str, comparison: Comparison) -> go.Figure:
    """Money is shown as a share of each source's NPV without the rule."""
    money = column.startswith("discounted")
    label = "Share of the NPV of OPBS (%)" if money else column[0].upper() + column[1:]
    figure = new_figure("Period", label)
    for plan, look in comparison.styled_plans():
        own = table[table["plan"] == plan.name]
        slides = look._replace(label=f"{look.label}, slides", symbol=f"{look.symbol}-open")
        for source, shown, dash in ((column, look, "solid"), (f"{column}, slides", slides, "dot")):
            unit = table.loc[table["plan"] == PLAIN, source].sum() / 100 if money else 1
            draw_series(figure, own["period"], own[source] / unit, shown, line_dash=dash)
    return number_periods(figure, comparison.periods).update_yaxes(rangemode="tozero")
