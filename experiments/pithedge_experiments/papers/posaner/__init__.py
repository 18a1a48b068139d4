"""Posaner 1974: machine moves (Table 3), blending beds (§2.3.4) and dredge paths (Tables 4–9)."""

from pithedge_experiments.papers.claims import Reproduction
from pithedge_experiments.papers.posaner import beds, nickel, partitions, sand
from pithedge_experiments.progress import Progress

CITATION = (
    "F. M. Posaner, Operations research techniques applied to mine production planning, "
    "PhD thesis, University of Adelaide, 1974."
)


def reproduce(progress: Progress, effort: float = 1.0) -> Reproduction:
    parts = [*nickel.parts(progress, effort), *beds.parts(progress)]
    parts += [*partitions.parts(progress), *sand.parts(progress, effort)]
    return Reproduction(
        CITATION,
        [claim for part in parts for claim in part.claims],
        {f"{part.name}.csv": part.table for part in parts}
        | {f"plans/{name}.csv": plan for part in parts for name, plan in part.plans.items()},
        [chapter for part in parts for chapter in part.chapters()],
    )
