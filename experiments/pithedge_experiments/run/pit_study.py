"""A study's nested pits and pushbacks, and its best pit within a capacity."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from pithedge import (
    Mine,
    Phases,
    Pit,
    capacitated_pit,
    deterministic,
    nested_pits,
    pushbacks,
    solve,
)
from pithedge.risk.pit_cases import best_and_worst_cases
from pithedge_experiments.charts.marks import draw_band, draw_series, explain_bands
from pithedge_experiments.charts.style import looks, new_figure
from pithedge_experiments.findings import Chapter, Findings, amount, money
from pithedge_experiments.launch.together import on_leader
from pithedge_experiments.report.slopes import slope_notes
from pithedge_experiments.run.drawings import pushbacks_drawing
from pithedge_experiments.run.summary import describe_study, in_brief, write_findings
from pithedge_experiments.store.folder import run_folder
from pithedge_experiments.study import Study


def run_pits(
    study: Study,
    out: Path,
    count: int | None,
    tonnes: float | None,
    capacity: float | None,
    width: float | None = None,
) -> Findings:
    """`count` or `tonnes` sizes the pushbacks, and `capacity` asks for a capacitated pit too.

    With a `width`, they are designed as phases. The defaults are those of the mine's own phases.
    """
    inputs = study.config.input_files()
    own = study.config.mine.phases
    count = None if tonnes else count or (own and own.count) or 4
    width = width or (own.width if own else None)
    options = {"pushbacks": count, "pushback-tonnes": tonnes, "capacity": capacity, "width": width}
    given = "".join(f" --{name} {value}" for name, value in options.items() if value is not None)

    def find() -> Findings:
        mine = study.mine()
        folder.write("blocks.nc", study.orebody.blocks)
        study.progress("pits", 0, 1)
        pits = nested_pits(mine)
        number = pushbacks(mine, pits, count=count, tonnes=tonnes)
        if width and number.any():
            number = _designed(study, int(number.max()), width)
        best = None if capacity is None else capacitated_pit(mine, capacity, seed=study.config.seed)
        findings = _findings(study, pits, number, best)
        findings = replace(findings, command=f"pithedge pits config.yaml --out ../again{given}")
        write_findings(folder, study.config, summary, findings)
        return findings

    with run_folder(out, inputs, study.ranks) as folder:
        summary = on_leader(study.ranks, lambda: describe_study(study.config, inputs))
        study.cached_orebody(folder.cache)
        return on_leader(study.ranks, find, in_brief)


def _designed(study: Study, count: int, width: float) -> np.ndarray:
    """(block,) phases, for the NPV on the estimate."""
    mine, own = study.mine(), study.config.mine.phases
    limits = (own.benches, own.active, own.slivers) if own else ()
    rules = [rule for rule in mine.rules if not isinstance(rule, Phases)]
    problem = deterministic(mine.changed(rules=[*rules, Phases(count, width, *limits)]))
    phase = solve(problem, seed=study.config.seed, progress=study.progress).schedule.phase
    assert phase is not None
    return phase


def _findings(study: Study, pits: list[Pit], number: np.ndarray, best: Pit | None) -> Findings:
    mine, unit = study.mine(), study.config.deposit.length_unit
    currency = study.config.currency
    last, by_pit = pits[-1], pd.DataFrame(map(_figures, pits))
    cases = best_and_worst_cases(mine, [pit.blocks for pit in pits])
    for case, npv in zip(("best", "worst"), cases.to_numpy(), strict=True):
        by_pit[f"{case}_case"] = npv[:, 0]
        for percent in (10, 50, 90) if npv.shape[1] > 2 else ():
            by_pit[f"{case}_case_p{percent}"] = np.percentile(npv[:, 1:], percent, axis=1)
    blocks = pd.DataFrame(mine.blocks.centroids, columns=list("xyz")).rename_axis("block")
    blocks["revenue_factor"] = by_pit["revenue_factor"].to_numpy()[
        np.argmax([pit.blocks for pit in pits], axis=0)
    ]
    blocks["revenue_factor"] = blocks["revenue_factor"].where(last.blocks | (number == 0))
    blocks["pushback"] = number
    sizes = np.bincount(number, mine.blocks.tonnes)[1:]
    summary = {"ultimate_pit": _figures(last), "pushback_tonnes": sizes}
    notes = slope_notes(mine)
    if best is not None:
        blocks["capacitated"] = best.blocks.astype(int)
        summary["capacitated_pit"] = _figures(best) | {"bound": best.bound}
        notes += [
            f"The capacitated pit holds {amount(best.tonnes)} tonnes and is worth "
            f"{money(best.value, currency)}. None can be worth more than "
            f"{money(best.bound or 0, currency)}."
        ]
    listed = last.blocks | (number > 0) | (best.blocks if best else False)
    charts = [
        (
            "Pit by pit",
            "Each nested pit, valued at full prices.",
            _pit_by_pit(by_pit, sizes, currency),
        ),
        (
            "Best and worst cases",
            "The best digs shell by shell, and the worst bench by bench. The lines are on the "
            "estimate, and any bands run from P10 to P90 of the planning realisations.",
            _cases(by_pit, currency),
        ),
        ("Section", "West to east, where the pit is largest.", _section(mine, number, unit)),
    ]
    return Findings(
        answer=f"The ultimate pit holds {amount(last.tonnes)} tonnes, of which "
        f"{amount(last.ore_tonnes)} are ore, and is worth {money(last.value, currency)} "
        "undiscounted.",
        table={
            f"pushback {k}": {"tonnes": amount(size), "blocks": f"{np.sum(number == k):,}"}
            for k, size in enumerate(sizes, start=1)
        },
        notes=notes,
        files={
            "pits.csv": blocks[listed].reset_index(),
            "pit_by_pit.csv": by_pit,
            "pits.dxf": pushbacks_drawing(number, mine.blocks),
        },
        summary=summary,
        chapters=[Chapter("Pits", "On the estimated grades.", charts)],
    )


def _figures(pit: Pit) -> dict[str, float | None]:
    return {key: getattr(pit, key) for key in ("revenue_factor", "tonnes", "ore_tonnes", "value")}


def _pit_by_pit(by_pit: pd.DataFrame, sizes: np.ndarray, currency: str) -> go.Figure:
    figure = new_figure("Rock (t)", f"Undiscounted value ({currency})")
    [look] = looks(["nested pits"])
    figure.add_scatter(
        x=by_pit["tonnes"],
        y=by_pit["value"],
        text=[f"revenue factor {factor:g}" for factor in by_pit["revenue_factor"]],
        mode="lines+markers",
        name="nested pits (dotted: the end of each pushback)",
        marker=look.marker,
    )
    for end in sizes.cumsum():
        figure.add_vline(end, line={"dash": "dot", "width": 1, "color": "grey"}, opacity=1)
    return figure


def _cases(by_pit: pd.DataFrame, currency: str) -> go.Figure:
    figure = new_figure("Rock in the pit (Mt)", f"NPV ({currency} million)")
    tonnes = by_pit["tonnes"] / 1e6
    for case, look in zip(("best", "worst"), looks(["best case", "worst case"]), strict=True):
        npv = by_pit.filter(like=f"{case}_case").to_numpy().T / 1e6
        if len(npv) > 1:
            draw_band(figure, tonnes, npv[1], npv[3], look)
        draw_series(figure, tonnes, npv[0], look)
    explain_bands(figure, "P10 to P90")
    return figure


def _section(mine: Mine, number: np.ndarray, unit: str) -> go.Figure:
    cells, centroids = mine.blocks.cells, mine.blocks.centroids
    shown = (cells[:, 1] == np.bincount(cells[:, 1], number > 0).argmax()) & (number > 0)
    figure = new_figure(f"x ({unit})", f"z ({unit})")
    figure.add_heatmap(
        x=centroids[shown, 0],
        y=centroids[shown, 2],
        z=number[shown],
        colorscale="Viridis",
        colorbar={"title": "Pushback", "dtick": 1 + int(number.max()) // 12},
    )
    return figure.update_yaxes(scaleanchor="x")
