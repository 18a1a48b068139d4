"""The evidence for the orebody, drawn from the files of the run's `geostat/` folder."""

import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots
from ruamel.yaml import YAML

from pithedge_experiments.charts.marks import GUIDE, draw_band, draw_series, explain_bands
from pithedge_experiments.charts.style import Look, literal, looks, new_figure
from pithedge_experiments.findings import Chapter, Chart, Findings, amount
from pithedge_experiments.orebody import Orebody
from pithedge_experiments.orebody.checks import concerns, extrapolation

_MOST_POINTS, _WORST_POINTS = 1500, 50
_BY_GRADE = (
    *("cross_validation", "histogram_reproduction", "variogram_reproduction"),
    *("swaths", "grade_tonnage", "left_out_groups"),
)
_FIGURES = {
    "samples": ("Samples", "{:,.0f}"),
    "sample_mean": ("Their mean", "{:.4g}"),
    "declustered_mean": ("Declustered mean, in the modelled blocks", "{:.4g}"),
    "estimate_mean": ("Mean of the estimate", "{:.4g}"),
    "realisation_mean": ("Mean of the planning realisations", "{:.4g}"),
    "correlation": ("Cross-validation: correlation", "{:.2f}"),
    "slope": ("Cross-validation: slope of true on estimated", "{:.2f}"),
    "mean_error": ("Cross-validation: mean error", "{:+.2g}"),
    "rms_error": ("Cross-validation: root mean square error", "{:.3g}"),
    "holds_80": ("Left-out samples within their 80% interval", "{:.0%}"),
    "groups": ("Groups of holes left out", "{:.0f}"),
    "groups_held": ("Groups whose mean is within its 80% interval", "{:.0f}"),
    "variogram_ratio": ("Variogram of realisations ÷ that of samples", "{:.2f}"),
}
_CHECKS = {  # those that `concerns` looks at: in words, and what it expects
    "realisation_mean": ("the mean of the realisations", "the estimate's, within 20%"),
    "holds_80": ("the intervals of left-out samples", "70% to 90%"),
    "groups_held": ("the intervals of left-out groups of holes", "8 in 10, allowing for chance"),
    "variogram_ratio": ("the variogram of the realisations", "0.7 to 1.4"),
}
_VARIOGRAMS = (  # what each name stands for
    (r"(.+)_scores_trend", "the trend in the normal scores of {}"),
    (r"(.+)_scores", "the normal scores of {}"),
    (r"(.+)_above_(.+)", "whether {} is above {}"),
    (r"indicator", "whether rock is in the domain"),
    (r"contact", "the boundary of the domain"),
    (r"(.+)", "{}"),
)
_SAMPLES, _REALISATIONS, _ESTIMATE = looks(["samples", "realisations", "estimate"])


def orebody_findings(orebody: Orebody) -> Findings:
    """For a run that has no plans."""
    blocks = orebody.blocks
    answer = (
        f"The model has {blocks.sizes['block']:,} blocks, {amount(float(blocks['tonnes'].sum()))} "
        f"tonnes and {orebody.realisation_count} realisations."
    )
    command = "pithedge orebody config.yaml --out ../again"
    return Findings(answer, {}, chapters=orebody_chapters(orebody), command=command)


def orebody_chapters(orebody: Orebody) -> list[Chapter]:
    """A ready block model brings no samples to judge it by, and so has none."""
    tables = {
        path.removeprefix("geostat/").removesuffix(".csv"): table
        for path, table in orebody.files.items()
        if isinstance(table, pd.DataFrame)
    }
    if "summary" not in tables:
        return []
    length, grades = orebody.blocks.attrs["length_unit"], tables["summary"]["grade"]
    units = {grade: orebody.blocks[grade].attrs["grade_unit"] for grade in grades}
    chapters = [
        Chapter("The orebody", _verdict(orebody, tables["summary"]), _overview(tables, units))
    ]
    for grade, unit in units.items():
        own = {name: t[t["grade"] == grade] for name, t in tables.items() if name in _BY_GRADE}
        label = f"{literal(grade)} ({unit})"
        charts = [
            _left_out_groups(own["left_out_groups"], label),
            _cross_validation(own["cross_validation"], label),
            _histogram(own["histogram_reproduction"], label),
            _reproduced_variogram(own["variogram_reproduction"], length),
            _swaths(own["swaths"], label, length),
            _grade_tonnage(own["grade_tonnage"], label, "tonnes"),
            _grade_tonnage(own["grade_tonnage"], label, "mean_grade"),
        ]
        chapters.append(Chapter(f"The orebody: {grade}", "", charts))
    models = YAML(typ="safe", pure=True).load(orebody.files["geostat/variograms.yaml"])
    fits = [
        _fitted_variogram(str(name), table, models["geostat"]["variograms"][name], orebody)
        for name, table in tables["variogram_fits"].groupby("variogram", sort=False)
    ]
    introduction = (
        "Markers are the samples within 30° of each axis, and lines are the model at the same "
        "lags. The models are in geostat/variograms.yaml, ready to paste into a config."
    )
    return [*chapters, Chapter("Variograms", introduction, fits), _audit(tables.get("audit"))]


def _verdict(orebody: Orebody, summary: pd.DataFrame) -> str:
    doubts = [*concerns(summary), *extrapolation(orebody.blocks)]
    found = [f"{sentence[0].upper()}{sentence[1:]}." for sentence in doubts]
    far = float(orebody.blocks["far"].mean())
    flagged = [f"{far:.0%} of the blocks are flagged as far from any sample."] if far else []
    checked = [words for name, (words, _) in _CHECKS.items() if summary[name].notna().any()]
    sound = f"These were checked, and are in line: {'; '.join(checked)}."
    unchecked = "Figures that are marked as not checked are for you to judge."
    return " ".join([*(found or [sound]), unchecked, *flagged])


def _overview(tables: dict[str, pd.DataFrame], units: dict[str, str]) -> list[Chart]:
    summary = tables["summary"].set_index("grade")
    rows = {
        title: summary[name].map(form.format, na_action="ignore")
        for name, (title, form) in _FIGURES.items()
    }
    table = pd.DataFrame(rows).rename(lambda grade: f"{grade} ({units[grade]})")
    table = table.T.rename_axis(index="", columns=None).reset_index()
    table["Checked against"] = [_CHECKS.get(name, ("", "not checked"))[1] for name in _FIGURES]
    figure = new_figure("Probability of the interval (%)", "Samples within it (%)")
    _diagonal(figure, 100)
    for grade, look in zip(summary.index, looks(summary.index), strict=True):
        own = tables["accuracy"][tables["accuracy"]["grade"] == grade]
        _line(figure, 100 * own["interval"], 100 * own["holds"], look, "lines+markers")
    caption = "Each hole is predicted from the others. Below the diagonal, the model is too sure."
    return [
        ("Checks", "Cross-validation leaves out whole holes.", table),
        ("Accuracy plot", caption, figure),
    ]


def _left_out_groups(table: pd.DataFrame, label: str) -> Chart:
    figure = new_figure("Groups of neighbouring holes, by forecast", f"Mean {label}")
    table = table.sort_values("median")
    place = pd.Series(np.arange(len(table)) + 1)
    bars = {
        "array": table["high"] - table["median"],
        "arrayminus": table["median"] - table["low"],
        "width": 0,
        "thickness": 5,
    }
    look = _REALISATIONS._replace(label="80% interval")
    draw_series(figure, place, table["median"], look, mode="markers", error_y=bars)
    _line(figure, place, table["value"], _SAMPLES, "markers")
    caption = (
        f"Each group's mean grade is forecast from the other holes. The intervals hold "
        f"{table['held'].sum()} of {len(table)}; right ones would hold about 8 in 10."
    )
    return "Groups of holes left out", caption, figure


def _cross_validation(table: pd.DataFrame, label: str) -> Chart:
    figure = new_figure(f"Estimated from other holes: {label}", f"True {label}")
    if len(table):
        miss = (table["value"] - table["estimate"]).abs()
        worst = miss.rank(ascending=False, method="first") <= _WORST_POINTS
        rest = table[~worst].sample(min((~worst).sum(), _MOST_POINTS), random_state=0)
        shown = pd.concat([table[worst], rest])
        marker = {"color": _SAMPLES.colour, "size": 4, "opacity": 0.35}
        figure.add_scatter(
            x=shown["estimate"], y=shown["value"], mode="markers", marker=marker, name="samples"
        )
        _diagonal(figure, table["estimate"].max())
        tenths = table.groupby(np.ceil(10 * table["estimate"].rank(pct=True)))
        means = tenths[["estimate", "value"]].mean()
        look = _REALISATIONS._replace(label="mean of each tenth")
        _line(figure, means["estimate"], means["value"], look, "lines+markers")
    caption = "Unbiased estimates have their means on the diagonal."
    if len(table) > _WORST_POINTS + _MOST_POINTS:
        caption += f" The {_WORST_POINTS} worst misses are drawn, and {_MOST_POINTS:,} at random."
    return "Cross-validation", caption, figure


def _histogram(table: pd.DataFrame, label: str) -> Chart:
    figure = new_figure("Share at or below (%)", label)
    _band(figure, 100 * table["share"], table[["lowest", "mean", "highest"]], _REALISATIONS)
    _line(figure, 100 * table["share"], table["samples"], _SAMPLES)
    explain_bands(figure, "lowest to highest realisation", _REALISATIONS.colour)
    caption = "Declustered samples, and simulated points throughout the modelled blocks."
    return "Histogram reproduction", caption, figure


def _reproduced_variogram(table: pd.DataFrame, length: str) -> Chart:
    figure = _panels(table, "direction", "Semivariance of scores (no unit)")
    for column, (direction, part) in enumerate(table.groupby("direction", sort=False), 1):
        part = _well_informed(part)
        _band(figure, part["distance"], part[["lowest", "mean", "highest"]], _REALISATIONS, column)
        _line(figure, part["distance"], part["samples"], _SAMPLES, "markers", column)
        figure.update_xaxes(title=f"{direction} ({length})", col=column, rangemode="tozero")
    explain_bands(figure, "lowest to highest realisation", _REALISATIONS.colour)
    caption = "The samples, and twin holes drilled into the realisations."
    return "Variogram reproduction", caption, figure


def _swaths(table: pd.DataFrame, label: str, length: str) -> Chart:
    figure = _panels(table, "axis", label)
    for column, (axis, part) in enumerate(table.groupby("axis", sort=False), 1):
        for look in (_SAMPLES, _REALISATIONS, _ESTIMATE):
            if look.label in part:
                mode = "markers" if look is _SAMPLES else "lines"
                _line(figure, part["position"], part[look.label], look, mode, column)
        figure.update_xaxes(title=f"{axis} ({length})", col=column, nticks=3)
    return "Swaths", "Mean grades in slices. The model should follow the samples.", figure


def _grade_tonnage(table: pd.DataFrame, label: str, quantity: str) -> Chart:
    title, unit, scale = {
        "tonnes": ("Tonnes above a cut-off", "Rock (Mt)", 1e6),
        "mean_grade": ("Grade above a cut-off", f"Mean {label}", 1.0),
    }[quantity]
    figure = new_figure(f"Cut-off of {label}", unit)
    if f"{quantity}_p50" in table:
        levels = table[[f"{quantity}_p{percent}" for percent in (10, 50, 90)]].dropna() / scale
        _band(figure, table["cutoff"][levels.index], levels, _REALISATIONS)
    _line(figure, table["cutoff"], table[quantity] / scale, _ESTIMATE)
    explain_bands(figure, "P10 to P90", _REALISATIONS.colour)
    return title, "Kriging smooths, and realisations do not.", figure


def _fitted_variogram(name: str, table: pd.DataFrame, model: dict, orebody: Orebody) -> Chart:
    grade = orebody.blocks.get(name.rpartition("/")[2])  # or else scores or indicators
    unit = None if grade is None else grade.attrs.get("grade_unit")
    figure = new_figure(
        f"Distance ({orebody.blocks.attrs['length_unit']})",
        f"Semivariance ({unit})²" if unit else "Semivariance (no unit)",
    )
    axes = table["axis"].unique()
    for axis, look in zip(axes, looks(axes), strict=True):
        part = _well_informed(table[table["axis"] == axis])
        _line(figure, part["distance"], part["semivariance"], look, "markers")
        _line(figure, part["distance"], part["model"], look)
        figure.data[-1].showlegend = False
    figure.update_xaxes(rangemode="tozero").update_yaxes(rangemode="tozero")
    structures = "; ".join(
        f"{part['shape']} {part['sill']:.3g}, ranges "
        + " × ".join(f"{float(f'{reach:.3g}'):,g}" for reach in part["ranges"])
        for part in model["structures"]
    )
    angles = ", ".join(f"{angle} {model[angle]:.0f}°" for angle in ("azimuth", "dip", "rake"))
    caption = f"Nugget {model['nugget']:.3g}; {structures}; {angles}. Its key is {name}."
    return _variogram_title(name), caption, figure


def _variogram_title(name: str) -> str:
    domain, _, key = name.rpartition("/")
    found = ((re.fullmatch(pattern, key), words) for pattern, words in _VARIOGRAMS)
    what = next(words.format(*match.groups()) for match, words in found if match)
    return f"Variogram of {what}" + f", in {domain}" * bool(domain)


def _audit(findings: pd.DataFrame | None) -> Chapter:
    charts: list[Chart] = []
    if findings is not None and len(findings):
        kinds = findings.groupby(["kind", "status"], sort=False)
        table = kinds.agg(count=("hole", "size"), first=("message", "first")).reset_index()
        table["kind"] = table["kind"].str.replace("_", " ")
        table.columns = ["Finding", "What was done", "Count", "The first"]
        charts.append(("Findings", "Every one is in geostat/audit.csv.", table))
    return Chapter("Drillhole audit", "", charts, full_width=True)


def _well_informed(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["pairs"] >= min(20, table["pairs"].median())]


def _panels(table: pd.DataFrame, by: str, y_title: str) -> go.Figure:
    count = max(table[by].nunique(), 1)
    figure = make_subplots(cols=count, shared_yaxes=True, horizontal_spacing=0.04)
    return figure.update_layout(new_figure("", y_title).layout, yaxis_rangemode="tozero")


def _diagonal(figure: go.Figure, end: float) -> None:
    figure.add_scatter(x=[0, end], y=[0, end], mode="lines", line=GUIDE, showlegend=False)


def _line(
    figure: go.Figure, x: pd.Series, y: pd.Series, look: Look, mode: str = "lines", panel: int = 1
) -> None:
    draw_series(figure, x, y, look, mode=mode, showlegend=panel == 1, **_axes(panel))


def _band(
    figure: go.Figure, x: pd.Series, levels: pd.DataFrame, look: Look, panel: int = 1
) -> None:
    """`levels` has three columns: the lower edge, the line and the upper edge."""
    low, middle, high = (levels[name] for name in levels)
    draw_band(figure, x, low, high, look, **_axes(panel))
    _line(figure, x, middle, look, panel=panel)


def _axes(panel: int) -> dict[str, str]:
    return {"xaxis": f"x{panel}", "yaxis": f"y{panel}"}
