"""`kind: sequence`: bench slices, and sequences through the pit that respect its slopes."""

from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from pithedge.operations.blending import mining_sequence
from pithedge_experiments.config.names import Name
from pithedge_experiments.config.section import Section
from pithedge_experiments.findings import Chapter, Findings, amount
from pithedge_experiments.kinds.blending.ground import InPit, Windows, windows
from pithedge_experiments.kinds.blending.pit_charts import (
    block_table,
    plan_chart,
    section_chart,
    slice_chart,
)
from pithedge_experiments.progress import Progress


class DirectionConfig(Section):
    """The direction in which the face advances."""

    azimuth: float = 90.0
    """Degrees clockwise from north."""
    plunge: Annotated[float, Field(ge=-90, le=90)] = 0.0
    """Degrees below the horizontal. 90 goes bench by bench."""


class SequenceStudy(InPit):
    """A valid order in which to dig the pit. See [blending](blending.md#sequence)."""

    keyed_by_grade = ("ore",)

    kind: Literal["sequence"]
    directions: Annotated[dict[Name, DirectionConfig], Field(min_length=1)] = Field(
        default_factory=lambda: {
            "eastward": DirectionConfig(),
            "westward": DirectionConfig(azimuth=270),
        }
    )
    """Default: one eastward, and one westward."""
    ore: Windows = Field(default_factory=dict)
    """The estimates that count as ore. The first grade colours the slices. Default: all rock."""

    def run(self, progress: Progress) -> Findings:
        pit, _, unit, _ = self.ground(progress)
        ore = pit.fitting(windows(self.ore))
        grade = next(iter(self.ore or pit.blocks.estimate))
        tables, table, charts = [], {}, []
        for name, direction in self.directions.items():
            progress(f"Sorting {name}", 0, 1)
            sequence = mining_sequence(pit, direction.azimuth, direction.plunge)
            rows = block_table(pit, sequence).assign(ore=ore[sequence])
            rows.insert(0, "step", rows.index + 1)
            rows.insert(0, "direction", name)
            tables.append(rows)
            table[name] = _figures(rows, direction)
            charts += [
                section_chart(pit, name, sequence, direction.azimuth, unit),
                plan_chart(pit, name, sequence, unit),
            ]
        return Findings(
            answer=f"Each sequence digs {len(sequence):,} blocks, and none while it is covered.",
            table=table,
            files={"sequences.csv": pd.concat(tables)},
            summary={"blocks": len(sequence), "directions": list(self.directions)},
            chapters=[
                Chapter(
                    "Sequences",
                    "Each takes the first block, in its direction, that is uncovered.",
                    charts,
                ),
                Chapter("The pit", "", [slice_chart(pit, grade, ore, unit)], full_width=True),
            ],
        )


def _figures(rows: pd.DataFrame, direction: DirectionConfig) -> dict[str, str]:
    ore = (rows["tonnes"] * rows["ore"]).cumsum()
    waste = rows["tonnes"].cumsum() - ore
    return {
        "Azimuth": f"{direction.azimuth:g}°",
        "Plunge": f"{direction.plunge:g}°",
        "Tonnes of ore": amount(ore.iloc[-1]),
        "Tonnes of waste": amount(waste.iloc[-1]),
        "Waste before a tenth of the ore": amount(waste[ore >= ore.iloc[-1] / 10].iloc[0]),
    }
