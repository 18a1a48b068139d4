"""`kind: cones`: how likely each heuristic is to keep a build within reach of its grade."""

from collections.abc import Iterable
from itertools import chain
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field
from scipy.special import ndtri
from scipy.stats import binom

from pithedge import CheckError
from pithedge.operations.blending import heuristic_cones
from pithedge_experiments.charts.style import literal, looks, new_figure
from pithedge_experiments.config.document import Fault
from pithedge_experiments.config.patterns import select
from pithedge_experiments.findings import Chapter, Chart, Findings
from pithedge_experiments.kinds.blending.order import OrderStudy
from pithedge_experiments.progress import Progress


class ConesStudy(OrderStudy):
    """How likely a build is to stay within reach of grade. See [blending](blending.md#cones)."""

    kind: Literal["cones"]
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.99
    """With which the rest of the build must be able to reach each end of the window."""
    draws: Annotated[int, Field(ge=100, le=200_000)] = 20_000
    """Of the Monte Carlo check."""

    @classmethod
    def reference_faults(cls, data: dict[str, Any]) -> Iterable[Fault]:
        yield from super().reference_faults(data)
        for key, positions in select(data, "faces.positions"):
            if isinstance(positions, list) and len(positions) > 1:
                yield key, "cones are drawn for one face; keep one position"

    def run(self, progress: Progress) -> Findings:
        ((face, _, _),) = self.workings(progress)
        tables, z = {}, float(ndtri(self.confidence))
        for name, heuristic in self.heuristics().items():
            for grade in face.windows:
                table = heuristic_cones(
                    face, heuristic, grade, z=z, draws=self.draws, seed=self.seed
                )
                if len(face.ids):
                    table["block"] = face.ids[table["block"]]
                tables[name, grade] = table
        rows = pd.concat(tables, names=["heuristic", "grade"]).reset_index(["heuristic", "grade"])
        known = rows.dropna(subset="probability")
        low, high = binom.interval(1 - 1e-9, self.draws, known["probability"].clip(0, 1))
        if not (known["simulated"] * self.draws).between(low - 1, high + 1).all():
            raise CheckError(["Monte Carlo does not bear out the probability of feasibility"])
        error = float(abs(known["simulated"] - known["probability"]).max())
        means = (
            known.groupby(["heuristic", "grade"])["probability"].mean().groupby("heuristic").min()
        )
        shares = " and ".join(f"{share:.1%} with {name}" for name, share in means.items())
        charts = [cone_charts(rows[rows["grade"] == grade], grade) for grade in face.windows]
        return Findings(
            answer="Over the finish of the build, the mean chance of lying in the feasibility "
            f"cone is {shares}.",
            table={name: _column(known[known["heuristic"] == name]) for name in self.heuristics()},
            notes=[
                f"{self.draws:,} Monte Carlo draws differ from the formula by at most {error:.4f}."
            ],
            key=[
                "The probability counts no steering so far. `kind: policy` gives the share "
                "of builds that end on target."
            ],
            files={"cones.csv": rows},
            summary={"mean_probability": means.to_dict(), "monte_carlo_error": error},
            chapters=[Chapter("Cones", "", list(chain(*charts)))],
        )


def cone_charts(rows: pd.DataFrame, grade: str) -> list[Chart]:
    """Figures 6 and 7, from the rows of one grade."""
    cones = new_figure("Blocks dug", f"Mean {literal(grade)} so far")
    chances = new_figure("Blocks dug", "Probability of feasibility")
    groups = dict(list(rows.groupby("heuristic", sort=False)))
    for own, look in zip(groups.values(), looks(map(str, groups)), strict=True):
        style = {"name": look.label, "legendgroup": look.label, "x": own["blocks"]}
        edges = [
            own["expected"] + own["deviation"],
            own["expected"] - own["deviation"],
            own["min"],
            own["max"],
        ]
        for index, edge in enumerate(edges):
            line = {"color": look.colour, "dash": "solid" if index < 2 else "dash", "width": 1.5}
            cones.add_scatter(
                y=edge.replace([np.inf, -np.inf], np.nan),
                mode="lines",
                line=line,
                showlegend=not index,
                **style,
            )
        chances.add_scatter(y=own["probability"], mode="lines", line_color=look.colour, **style)
        chances.add_scatter(
            y=own["simulated"], mode="markers", marker=look.marker, showlegend=False, **style
        )
    counts = rows.dropna(subset="probability")["blocks"]
    chances.update_xaxes(range=[counts.min() - 0.5, counts.max() + 0.5])
    chances.update_yaxes(range=[0, 1.03])
    return [
        (
            f"Cones of {grade}",
            "Solid: the expected grade ± one deviation. Broken: the feasibility cone.",
            cones,
        ),
        (
            f"Probability of feasibility for {grade}",
            "Lines are the formula, and marks Monte Carlo.",
            chances,
        ),
    ]


def _column(rows: pd.DataFrame) -> dict[str, str]:
    column = {}
    for grade, own in rows.groupby("grade", sort=False):
        for when, row in (
            ("at the start of the finish", 0),
            ("midway", len(own) // 2),
            ("at the end", -1),
        ):
            column[f"Probability for {grade} {when}"] = f"{own['probability'].iloc[row]:.3f}"
    return column
