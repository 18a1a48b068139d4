"""What the plans produce, and the resources and reserves of the best."""

import pandas as pd

from pithedge.risk.finance.production import WHOLE_LIFE, products
from pithedge.risk.finance.reserves import ALL, CAUTION, IN_ALL, IN_PIT
from pithedge_experiments.charts.marks import draw_band, draw_series, explain_bands, number_periods
from pithedge_experiments.charts.style import literal, new_figure
from pithedge_experiments.findings import Chapter, Chart, amount, mass
from pithedge_experiments.outcomes.comparison import Comparison

_MASSES = ("t", "kg", "g", "lb", "oz")
_TITLES = {"cash cost": "All costs but capital and tax, less what the other products earn."}


def production_charts(comparison: Comparison) -> list[Chart]:
    name, sold = comparison.best.name, list(products(comparison.best.mine))
    table = comparison.business[name].production
    drawn = [f"{grade} sold" for grade in sold]
    drawn += ["operating cost", *(f"cash cost of {grade}" for grade in sold[:1])]
    caption = f"Over its life. plans/{name}/production.csv has each period."
    return [
        (f"Production of {name}", caption, _totals(table[table["period"] == WHOLE_LIFE])),
        *(_by_period(comparison, measure) for measure in drawn),
    ]


def reserves_chapter(comparison: Comparison) -> Chapter:
    name = comparison.best.name
    table = comparison.business[name].reserves
    shown = table.iloc[:, :3].rename(columns=str.capitalize).astype(str)
    shown["Tonnes"] = table["tonnes"].map(mass)
    sold = {
        f"{grade} metal ({per})": (grade, per)
        for grade, per in products(comparison.best.mine).items()
    }
    for column in table.columns[4:]:
        if column in sold:
            grade, per = sold[column]
            shown[f"{grade} metal"] = table[column].map(lambda value, per=per: mass(value, per))
        else:
            shown[column] = table[column].map("{:#.3g}".format).str.removesuffix(".")
    if (table["phase"] == ALL).all():
        shown = shown.drop(columns="Phase")
    # A total of one row says nothing more.
    classes = table[table["class"] != ALL].groupby("statement")["class"].nunique()
    told = (table["class"] != ALL) | (table["statement"].map(classes) > 1)
    is_resource = table["statement"].isin([IN_ALL, IN_PIT])
    parts = (
        (
            "Resources",
            "Rock in place that reaches a cut-off, or pays for its processing. It includes the "
            "reserves. Outside the pit, nothing shows that it could be mined at a profit.",
            shown[told & is_resource],
        ),
        (
            "Reserves",
            "What the plan processes, after dilution and ore loss. Measured rock is proven, and "
            "indicated rock probable. Inferred and unclassified rock cannot be a reserve.",
            shown[told & ~is_resource],
        ),
    )
    introduction = f"Those of {name}, on the estimate. {CAUTION}"
    return Chapter("Resources and reserves", introduction, [p for p in parts if len(p[2])])


def _totals(totals: pd.DataFrame) -> pd.DataFrame:
    def shown(value: float, unit: str) -> str:
        if unit in _MASSES:
            return mass(value, unit)
        return f"{amount(value) if abs(value) >= 1 else f'{value:.3g}'} {unit}"

    levels = {"mean": "Mean", "p10": "P10", "p50": "P50", "p90": "P90"}
    totals = totals.dropna(subset="mean")
    if totals["p10"].equals(totals["p90"]):
        levels = {"mean": "Total"}
    columns = {
        title: list(map(shown, totals[key], totals["unit"])) for key, title in levels.items()
    }
    return pd.DataFrame({"": totals["measure"].tolist(), **columns})


def _by_period(comparison: Comparison, measure: str) -> Chart:
    figure = new_figure("Period", "")
    for plan, look in comparison.styled_plans():
        table = comparison.business[plan.name].production
        own = table[(table["measure"] == measure) & (table["period"] != WHOLE_LIFE)]
        period = own["period"].to_numpy(int)
        draw_band(figure, period, own["p10"], own["p90"], look)
        draw_series(figure, period, own["p50"], look)
        figure.update_yaxes(title=literal(f"{measure} ({own['unit'].iloc[0]})"), rangemode="tozero")
    explain_bands(figure, "P10 to P90")
    caption = _TITLES.get(measure.partition(" of ")[0], "")
    title = measure if measure.endswith(" sold") else measure[0].upper() + measure[1:]
    return title, caption, number_periods(figure, comparison.periods)
