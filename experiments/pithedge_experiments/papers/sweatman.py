"""Sweatman et al. 2018: its computed claims, and counterparts of Figures 2 and 4–8."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pithedge import Blocks
from pithedge.operations.blending import (
    Belief,
    Digger,
    Face,
    Heuristic,
    Window,
    WorkingPit,
    Yard,
    adaptive,
    heuristic_cones,
    mining_sequence,
    simulate_builds,
    try_rule,
)
from pithedge.operations.blending.crushing.envelope import grade_envelope
from pithedge.operations.blending.uncertain.digging import Rule
from pithedge_experiments.findings import Chapter, Chart
from pithedge_experiments.kinds.blending.cones import cone_charts
from pithedge_experiments.kinds.blending.crusher_findings import crusher_charts
from pithedge_experiments.kinds.blending.iron_ore import iron_ore
from pithedge_experiments.kinds.blending.pit_charts import block_table, section_chart, slice_chart
from pithedge_experiments.kinds.blending.policy import BASELINES, OURS, hit_rates, policy_charts
from pithedge_experiments.papers.claims import Claim, Reproduction, conclusion
from pithedge_experiments.progress import Progress

_CITATION = (
    "Sweatman, White, Albrecht, Peron, Pudney and Whittle 2018, Mining sequencing to control blend "
    "quality, ANZIAM J. 58, M33–M66, doi:10.21914/anziamj.v58i0.12475."
)
_HEURISTICS = {
    "decreasing uncertainty": Heuristic("decreasing"),
    "increasing uncertainty": Heuristic("increasing"),
}
_TRIALS = 10_000


def reproduce(progress: Progress) -> Reproduction:
    belief = Belief.independent(np.repeat([60, 63, 57] * 2, 20), np.repeat([1, 3], 60))  # Table 1
    face = Face(800e3, {"fe": Window(59.9, 60.1)}, np.full(120, 8000.0), {"fe": belief})
    parts = [_sequences(), _cones(face), _simulator(), _policy(face, progress)]
    return Reproduction(
        _CITATION,
        [claim for part in parts for claim in part.claims],
        {name: table for part in parts for name, table in part.files.items()},
        [chapter for part in parts for chapter in part.chapters],
    )


def _numbered(figure: int, chart: Chart) -> Chart:
    return (f"Figure {figure}: {chart[0]}", *chart[1:])


def _sequences() -> Reproduction:
    blocks = iron_ore((24, 20, 15), 0, seed=0)
    pit = WorkingPit(blocks, mined=blocks.centroids[:, 2] > 75)
    slices = slice_chart(pit, "fe", pit.fitting({"fe": Window(55)}), "m")
    # Numbered by rows, a section 6 blocks wide has block 10 under blocks 4, 5 and 6, as in §3.
    centroids = np.array(
        [(25.0 * x, 0, 15 - 5 * row) for row in range(3) for x in range(row, 6 - row)]
    )
    section = WorkingPit(Blocks(centroids, (25, 25, 5), np.full(12, 8000.0), {}, {}))
    charts, files = [], {}
    for figure, name, azimuth in ((4, "Left to right", 90), (5, "Right to left", 270)):
        sequence = mining_sequence(section, azimuth)
        charts.append(_numbered(figure, section_chart(section, name, sequence, azimuth, "m")))
        files[f"figure_{figure}.csv"] = block_table(section, sequence).assign(block=sequence + 1)
    files["figure_2.csv"] = block_table(pit, np.flatnonzero(pit.left))
    introduction = (
        "The paper's block model is not public, so this is a generated one with the same blocks."
    )
    chapters = [
        Chapter("§2: The block model", introduction, [_numbered(2, slices)], True),
        Chapter("§3: Valid paths", "", charts),
    ]
    return Reproduction("", [], files, chapters)


def _cones(face: Face) -> Reproduction:
    tables = {
        name: heuristic_cones(face, rule, "fe", z=2.32, draws=20_000)
        for name, rule in _HEURISTICS.items()
    }
    rows = pd.concat(tables, names=["heuristic"]).reset_index("heuristic")
    rows["block_deviation"] = face.beliefs["fe"].deviation[rows["block"]]
    about_target = rows.assign(expected=60.0)  # as the paper draws the deviations
    charts = [
        _numbered(figure, chart) for figure, chart in enumerate(cone_charts(about_target, "fe"), 6)
    ]
    chapter = Chapter("§5: The heuristics", "", charts)
    return Reproduction("", cone_claims(rows), {"figures_6_and_7.csv": rows}, [chapter])


def cone_claims(rows: pd.DataFrame) -> list[Claim]:
    down, up = (rows[rows["heuristic"] == name].set_index("blocks") for name in _HEURISTICS)
    claims = []
    for name, table, published, uncertain in zip(
        _HEURISTICS, (down, up), (0.70, 0.50), (60, 40), strict=True
    ):
        note = (
            f"Eq. 12, which the text rounds. Monte Carlo gives {table['simulated'][93]:.3f}. "
            "Eq. 13 doubles the argument of erf."
        )
        used = int((table["block_deviation"] == 3).sum())
        claims += [
            Claim(
                f"Probability of feasibility at 93 blocks, {name}",
                published,
                table["probability"][93],
                0.01,
                note=note,
            ),
            Claim(
                f"Uncertain blocks in the build, {name}",
                uncertain,
                used,
                note="From §5.3; §5 says 50.",
            ),
        ]
    wider = ((down["max"] - down["min"]) > (up["max"] - up["min"])).loc[81:99]
    likelier = (down["probability"] > up["probability"]).loc[81:]
    exceptions = ", ".join(map(str, likelier.index[~likelier])) or "no"
    claims += [
        Claim(
            "Counts from 81 to 99 at which decreasing has the wider feasibility cone",
            19,
            wider.sum(),
        ),
        Claim(
            "Counts at which increasing has the narrower deviation cone",
            100,
            (up["deviation"] < down["deviation"]).sum(),
        ),
        Claim(
            "Counts from 81 to 100 at which decreasing is likelier to be feasible",
            20,
            likelier.sum(),
            note=f"The text says that it always is. By eq. 12 it is not at {exceptions} blocks.",
        ),
    ]
    return claims


def _simulator() -> Reproduction:
    rng = np.random.default_rng(0)
    diggers = {
        name: Digger(rng.integers(low, high, 1000, endpoint=True).astype(float))
        for name, low, high in (("digger 1", 50, 62), ("digger 2", 46, 58))
    }
    yard = Yard(
        diggers, dict.fromkeys(range(55, 63), 10), [58] * 9, loads=20, crusher_rate=2, cutoff=55
    )
    paper, finite = simulate_builds(replace(yard, finite=False)), simulate_builds(yard)
    low, high = grade_envelope(20, 58, [57] * 15, [(55, np.inf), (62, np.inf)])
    figures = pd.DataFrame(
        {
            "lowest of the envelope": round(low, 9),
            "highest of the envelope": round(high, 9),
            "stocks": ["unlimited", "finite"],
            "on target": [run.builds["on_target"].sum() for run in (paper, finite)],
            "periods": [run.builds["last"].max() for run in (paper, finite)],
            "lowest stock": [run.stocks["loads"].min() for run in (paper, finite)],
        }
    )
    builds, stocks = crusher_charts(paper, diggers)
    chapters = [
        Chapter("§6: The simulator", "", [_numbered(8, builds), stocks], True),
        Chapter("§6.1: The same with finite stocks", "", crusher_charts(finite, diggers), True),
    ]
    files = {"figure_8.csv": paper.loads, "builds.csv": paper.builds, "simulator.csv": figures}
    return Reproduction("", simulator_claims(figures), files, chapters)


def simulator_claims(figures: pd.DataFrame) -> list[Claim]:
    paper, finite = figures.to_dict("records")
    overdrawn = (
        "The paper assumes that no stockpile runs out. Here one falls to "
        f"{paper['lowest stock']} blocks."
    )
    return [
        Claim("Lower end of the example's grade envelope", 57, paper["lowest of the envelope"]),
        Claim("Upper end of the example's grade envelope", 85, paper["highest of the envelope"]),
        Claim("Builds on target", 9, paper["on target"], note=overdrawn),
        Claim("Periods for nine builds", 90, paper["periods"], note=overdrawn),
        Claim("Builds on target with finite stocks", None, finite["on target"]),
        Claim("Periods for nine builds with finite stocks", None, finite["periods"]),
    ]


def _policy(face: Face, progress: Progress) -> Reproduction:
    truth = face.draw(_TRIALS)
    rules: dict[str, Rule] = {OURS: adaptive, **BASELINES, **_HEURISTICS}
    tried = {
        name: [try_rule(face, rule, truth, partial(progress, name))] for name, rule in rules.items()
    }
    rates = hit_rates(tried)
    chapter = Chapter(
        "Beyond the paper: an adaptive policy on its case", "", policy_charts(face, tried, truth)
    )
    return Reproduction("", policy_claims(rates), {"rates.csv": rates}, [chapter])


def policy_claims(rates: pd.DataFrame) -> list[Claim]:
    down, up = (rates.set_index("rule").loc[name] for name in _HEURISTICS)
    return [
        conclusion(
            "Starting with the uncertain blocks puts more builds on target",
            down["low"] > up["high"],
            f"§5.3 infers this. In trials it is {down['on_target']:.2%} against "
            f"{up['on_target']:.2%}, and counts only if their 95% intervals are apart.",
        ),
        *(
            Claim(
                f"Share of builds on target, {row['rule']}",
                None,
                row["on_target"],
                note=f"Of {row['builds']:,}; the 95% interval is {row['low']:.4f} to "
                f"{row['high']:.4f}.",
            )
            for row in rates.to_dict("records")
        ),
    ]
