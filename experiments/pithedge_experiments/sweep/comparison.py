"""A sweep's tables as findings: the answer, and the charts that compare its settings."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial

import pandas as pd
import plotly.graph_objects as go

from pithedge_experiments.charts.style import Look, literal, looks, new_figure
from pithedge_experiments.config.sweep import is_seed, short_keys, shown
from pithedge_experiments.findings import Chapter, Chart, Findings, Table, money
from pithedge_experiments.sweep.hill import hill_of_value
from pithedge_experiments.sweep.records import VARIANTS
from pithedge_experiments.sweep.table import AFTER_TAX, SweepTables


def sweep_findings(tables: SweepTables) -> Findings:
    table, records = tables.variants, tables.records
    done = table[table["status"] == "done"].infer_objects()
    counts = Counter(record.status for record in records.values())
    tally = f"{counts.pop('done', 0)} of {len(records)} variants are done"
    tally += "".join(f", {count} {status}" for status, count in counts.items())
    errors = table.loc[table["error"] != "", ["variant", "status", "error"]].drop_duplicates()
    planned = "plan" in done and done["plan"].notna().any()
    answer, columns, chapters = (_of_plans if planned else _of_figures)(tables, done)
    statuses = (
        table.drop_duplicates("variant").groupby("setting", sort=False)["status"].agg(_status)
    )
    return Findings(
        answer=f"{tally}. {answer}".strip(),
        table={"Status": statuses.to_dict(), **columns},
        notes=[f"{row.variant}: {row.error}" for row in errors.head(3).itertuples()],
        key=[
            "A setting is the variants that differ only in their seeds, and its figures are "
            "their means. settings.csv has the intervals, and differences.csv compares the "
            f"settings in pairs. Each variant's own report is in {VARIANTS}/NAME."
        ],
        files=tables.files(),
        summary={
            "variants": {
                variant.name: {
                    "number": variant.number,
                    "settings": variant.settings,
                    "setting": variant.setting,
                    "status": record.status,
                    "error": record.error or None,
                    "seconds": record.seconds,
                }
                for variant, record in records.items()
            }
        },
        chapters=[*chapters, Chapter("Failures", "", [("", "", errors)][: len(errors)], True)],
        failure=f"{tally}; see sweep.csv. The same command tries the rest again"
        if counts
        else None,
    )


def _status(statuses: pd.Series) -> str:
    if len(statuses) == 1:
        return statuses.iloc[0]
    return ", ".join(f"{count} {status}" for status, count in Counter(statuses).items())


def _means(tables: SweepTables, measure: str) -> pd.DataFrame:
    rows = tables.settings[tables.settings["measure"] == measure]
    return rows.astype(dict.fromkeys(("mean", "low", "high"), float))


def _of_plans(tables: SweepTables, done: pd.DataFrame) -> tuple[str, Table, list[Chapter]]:
    done = done[done["plan"].notna()]
    done = done.astype({name: float for name in done if name.startswith(("npv_", "gain", "gap"))})
    styles = dict(zip(done["plan"].unique(), looks(done["plan"].unique()), strict=True))
    npv, gains = _means(tables, "npv_mean"), _means(tables, "gain")
    behind = _behind_the_best(npv, tables.differences_of("npv_mean"))
    shown_as, after_tax = partial(money, currency=tables.currency), _means(tables, AFTER_TAX)
    columns = {
        f"{title} {plan}": dict(zip(own["setting"], map(shown_as, own["mean"]), strict=True))
        for title, rows in (("After tax,", after_tax), ("NPV of", npv), ("Gain of", gains))
        for plan, own in rows.groupby("plan", sort=False)
    }
    columns["Widest gap"] = (
        done.groupby("setting")["gap"].max().dropna().map("{:.2%}".format).to_dict()
    )
    paired = "An interval that crosses zero may be chance."
    compared = (
        ("Mean NPV after tax", "With its 95% interval.", after_tax),
        ("Mean NPV", "With its 95% interval.", npv),
        ("Gain over the baseline", f"Paired within each variant. {paired}", gains),
        ("NPV less the highest", f"Paired as differences.csv says. {paired}", behind),
    )
    charts: list[Chart] = []
    for title, caption, rows in compared:
        if len(rows):
            figure = _by_setting(rows, f"{title} ({tables.currency})", styles)
            if rows is not npv and rows is not after_tax:
                figure.add_vline(0, line={"width": 1, "color": "grey"}, opacity=1)
            charts.append((title, caption, figure))
    effects = _effects(done, tables.keys, "npv_mean", f"Mean NPV ({tables.currency})", styles)
    verdict, hill = hill_of_value(tables, after_tax, styles)
    chapters = [
        hill,
        Chapter("By setting", "Each is judged at its own prices.", charts, True),
        _by_key(list(effects)),
    ]
    return " ".join([*verdict, *_verdicts(done, npv, gains, behind, shown_as)]), columns, chapters


def _behind_the_best(npv: pd.DataFrame, differences: pd.DataFrame) -> pd.DataFrame:
    """Each other result less the highest, in the order of the sweep."""
    if differences.empty:
        return npv[:0]
    subject = ["setting", "plan"]
    own = differences[(differences[subject] == differences[subject].iloc[0]).all(axis=1)]
    behind = own[["other_setting", "other_plan", "paired_by"]].set_axis([*subject, "by"], axis=1)
    behind = behind.assign(mean=-own["difference"], low=-own["high"], high=-own["low"])
    return npv[subject].merge(behind, "left")


def _verdicts(
    done: pd.DataFrame,
    npv: pd.DataFrame,
    gains: pd.DataFrame,
    behind: pd.DataFrame,
    shown_as: Callable[[float], str],
) -> Iterator[str]:
    low, high = npv.loc[npv["mean"].idxmin()], npv.loc[npv["mean"].idxmax()]
    replicated = npv["seeds"].max() > 1
    yield (
        f"Mean NPV{' over the seeds' * replicated} runs from {shown_as(low['mean'])} "
        f"({low['plan']} in {low['setting']}) to {shown_as(high['mean'])} ({high['plan']} in "
        f"{high['setting']})."
    )
    rivals = behind[(behind["plan"] == high["plan"]) & behind["low"].notna()]
    if len(rivals):
        level = rivals.loc[rivals["high"] >= 0, "setting"].tolist()
        named = ", ".join(level[:3]) + (f" and {len(level) - 3} more" if level[3:] else "")
        yield (
            f"That lead may be chance over {high['plan']} in {named}."
            if level
            else f"That lead is beyond chance over {high['plan']} in every other setting."
        )
        if (rivals["by"] == "nothing").any():
            yield "Some settings are judged on other realisations; sweep seeds to pair them."
    for plan, own in done[done["gain"].notna()].groupby("plan", sort=False):
        yield (
            f"{plan} earns more than the baseline in {(own['gain'] > 0).sum()} of {len(own)} "
            f"variants, and less in {(own['gain'] < 0).sum()}. It is significantly better in "
            f"{(own['gain_low'] > 0).sum()}, and significantly worse in "
            f"{(own['gain_high'] < 0).sum()}."
        )
        if replicated:
            means = gains[gains["plan"] == plan]
            yield (
                f"Over the seeds, that is so in {(means['low'] > 0).sum()} and "
                f"{(means['high'] < 0).sum()} of {len(means)} settings."
            )
    if done["in_sample"].any():
        yield "Variants with no test realisations are judged in-sample, which flatters them."


def _of_figures(tables: SweepTables, done: pd.DataFrame) -> tuple[str, Table, list[Chapter]]:
    means = {name: _means(tables, name) for name in tables.compared}
    columns = {
        name: rows.set_index("setting")["mean"].map("{:,.6g}".format).to_dict()
        for name, rows in means.items()
    }
    styles, answer, effects = {"": next(looks([""]))}, "", []
    charts: list[Chart] = [
        (name, "", _by_setting(rows, literal(name), styles)) for name, rows in means.items()
    ]
    for name, rows in list(means.items())[:1]:
        answer = f"{name} runs from {rows['mean'].min():,.6g} to {rows['mean'].max():,.6g}."
        column = f"result.{name}" if f"result.{name}" in done else name
        effects = list(_effects(done.assign(plan=""), tables.keys, column, literal(name), styles))
    return answer, columns, [Chapter("By setting", "", charts), _by_key(effects)]


def _by_key(charts: list[Chart]) -> Chapter:
    introduction = "Each point is a variant. A line joins the means of those that share a value."
    return Chapter("By key", introduction, charts)


def _by_setting(rows: pd.DataFrame, title: str, styles: Mapping[str, Look]) -> go.Figure:
    figure, names = new_figure(title, ""), list(rows["setting"].unique())
    plans = rows["plan"].nunique()
    for place, (plan, own) in enumerate(rows.groupby("plan", sort=False)):
        value, low, high = own["mean"], own["low"], own["high"]
        figure.add_scatter(
            x=value,
            y=own["setting"].map(names.index) + 0.6 * ((place + 0.5) / plans - 0.5),
            error_x={"array": high - value, "arrayminus": value - low, "width": 0},
            text=own["setting"].map(literal),
            hovertemplate="%{text}: %{x}",
            mode="markers",
            name=styles[plan].label,
            marker=styles[plan].marker | {"size": 8},
        )
    figure.update_yaxes(
        tickvals=list(range(len(names))),
        ticktext=list(map(literal, names)),
        range=[len(names) - 0.5, -0.5],
    )
    height = 130 + len(names) * (14 + 8 * plans)
    return figure.update_layout(height=height, showlegend="" not in styles)


def _effects(
    rows: pd.DataFrame, keys: list[str], column: str, title: str, styles: Mapping[str, Look]
) -> Iterator[Chart]:
    for key, short in short_keys(keys).items():
        if rows[key].nunique(dropna=False) < 2:
            continue
        # A seed is a label, whose size means nothing.
        ordered = rows[key].dtype.kind in "if" and rows[key].notna().all()
        ordered = ordered and not is_seed(key)
        values = rows[key] if ordered else rows[key].map(_label)
        figure = new_figure(literal(short), title)
        for plan, own in rows.groupby("plan", sort=False):
            look, at = styles[plan], values[own.index]
            means = own[column].groupby(at, sort=ordered).mean()
            both = {"name": look.label, "legendgroup": look.label, "marker": look.marker}
            names = own["variant"].map(literal)
            figure.add_scatter(x=at, y=own[column], text=names, mode="markers", **both)
            figure.add_scatter(x=means.index, y=means, mode="lines", showlegend=False, **both)
        figure.update_xaxes(type="linear" if ordered else "category")
        yield key, "", figure.update_layout(showlegend="" not in styles)


def _label(value: object) -> str:
    return "not set" if pd.isna(value) else literal(shown(value))
