"""A sweep's table as findings: the answer, and the charts that compare its variants."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from pithedge_experiments.charts.style import Look, literal, looks, new_figure
from pithedge_experiments.config.sweep import Variant, short_keys, shown
from pithedge_experiments.findings import Chapter, Chart, Findings, Table, amount
from pithedge_experiments.sweep.records import VARIANTS, Record
from pithedge_experiments.sweep.table import inert, sweep_table, swept_keys

_MONEY = "currency of the prices"
_MOST_FIGURES = 6  # of a kind of study that has no plans


def sweep_findings(records: Mapping[Variant, Record], root: Path) -> Findings:
    table, keys = sweep_table(records, root), swept_keys(records)
    done = table[table["status"] == "done"].infer_objects()
    counts = Counter(record.status for record in records.values())
    tally = f"{counts.pop('done', 0)} of {len(records)} variants are done"
    tally += "".join(f", {count} {status}" for status, count in counts.items())
    errors = table.loc[table["error"] != "", ["variant", "status", "error"]].drop_duplicates()
    planned = "plan" in done and done["plan"].notna().any()
    answer, columns, chapters = _of_plans(done, keys) if planned else _of_figures(done, keys)
    return Findings(
        answer=f"{tally}. {answer}".strip(),
        table={"Status": {v.name: record.status for v, record in records.items()}, **columns},
        notes=[f"{row.variant}: {row.error}" for row in errors.head(3).itertuples()],
        key=[f"sweep.csv has every figure. Each variant's own report is in {VARIANTS}/NAME."],
        files={"sweep.csv": inert(table)},
        summary={
            "variants": {
                variant.name: {
                    "number": variant.number,
                    "settings": variant.settings,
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


def _of_plans(done: pd.DataFrame, keys: list[str]) -> tuple[str, Table, list[Chapter]]:
    done = done[done["plan"].notna()]
    done = done.astype({name: float for name in done if name.startswith(("npv_", "gain", "gap"))})
    styles = dict(zip(done["plan"].unique(), looks(done["plan"].unique()), strict=True))
    low, high = (done.iloc[done["npv_mean"].argsort().iloc[end]] for end in (0, -1))
    answer = (
        f"Mean NPV runs from {amount(low['npv_mean'])} ({low['plan']} in {low['variant']}) "
        f"to {amount(high['npv_mean'])} ({high['plan']} in {high['variant']})."
    )
    gains = done[done["gain"].notna()]
    for plan, own in gains.groupby("plan", sort=False):
        answer += (
            f" {plan} earns more than the baseline in {(own['gain'] > 0).sum()} of {len(own)}, "
            f"and by more than chance would explain in {(own['gain_low'] > 0).sum()}."
        )
    if done["in_sample"].any():
        answer += " Variants with no test realisations are judged in-sample, which flatters them."
    columns = {
        f"{title} {plan}": dict(zip(own["variant"], map(amount, own[column]), strict=True))
        for title, column, rows in (("NPV of", "npv_mean", done), ("Gain of", "gain", gains))
        for plan, own in rows.groupby("plan", sort=False)
    }
    columns["Widest gap"] = (
        done.groupby("variant")["gap"].max().dropna().map("{:.2%}".format).to_dict()
    )
    npv, gain = f"Mean NPV ({_MONEY})", f"Gain ({_MONEY})"
    by_variant: list[Chart] = [
        (
            "Mean NPV",
            "With its 95% interval.",
            _by_variant(done, ("npv_mean", "npv_low", "npv_high"), npv, styles),
        )
    ]
    if len(gains):
        figure = _by_variant(gains, ("gain", "gain_low", "gain_high"), gain, styles)
        figure.add_vline(0, line={"width": 1, "color": "grey"}, opacity=1)
        caption = "Paired by realisation. An interval that crosses zero may be chance."
        by_variant.append(("Gain over the baseline", caption, figure))
    chapters = [
        Chapter(
            "By variant", "Each is judged on its own realisations and prices.", by_variant, True
        ),
        _by_key(list(_effects(done, keys, "npv_mean", npv, styles))),
    ]
    return answer, columns, chapters


def _of_figures(done: pd.DataFrame, keys: list[str]) -> tuple[str, Table, list[Chapter]]:
    """The first few figures of the summaries that differ among the variants."""
    figures = done.drop(columns=keys).select_dtypes("number").dropna(axis=1, how="all")
    varied = figures.loc[:, figures.nunique() > 1]
    varied = varied.loc[:, ~varied.T.duplicated() & ~varied.columns.str.endswith("seconds")]
    names = list((figures if varied.empty else varied).columns[:_MOST_FIGURES])
    columns = {
        name: done.set_index("variant")[name].dropna().map("{:,.6g}".format).to_dict()
        for name in names
    }
    done, styles = done.assign(plan=""), {"": next(looks([""]))}
    charts: list[Chart] = [
        (name, "", _by_variant(done, (name, name, name), literal(name), styles)) for name in names
    ]
    effects = [c for name in names[:1] for c in _effects(done, keys, name, literal(name), styles)]
    answer = "".join(
        f"{name} runs from {done[name].min():,.6g} to {done[name].max():,.6g}."
        for name in names[:1]
    )
    return answer, columns, [Chapter("By variant", "", charts), _by_key(effects)]


def _by_key(charts: list[Chart]) -> Chapter:
    introduction = "Each point is a variant. A line joins the means of those that share a value."
    return Chapter("By key", introduction, charts)


def _by_variant(
    rows: pd.DataFrame, columns: tuple[str, str, str], title: str, styles: Mapping[str, Look]
) -> go.Figure:
    """`columns` are those of a value, and of the ends of its interval."""
    figure, names = new_figure(title, ""), list(rows["variant"].unique())
    plans = rows["plan"].nunique()
    for place, (plan, own) in enumerate(rows.groupby("plan", sort=False)):
        value, low, high = (own[column] for column in columns)
        figure.add_scatter(
            x=value,
            y=own["variant"].map(names.index) + 0.6 * ((place + 0.5) / plans - 0.5),
            error_x={"array": high - value, "arrayminus": value - low, "width": 0},
            text=own["variant"].map(literal),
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
        ordered = ordered and not key.endswith("seed")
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
