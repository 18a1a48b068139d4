"""The paper's mine as a study, and the same mine as it is run when the grades differ."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pithedge_experiments.config.study import StudyConfig
from pithedge_experiments.orebody import Orebody
from pithedge_experiments.papers.gholamnejad.deposit import (
    BLOCK_SIZE,
    BLOCK_TONNES,
    BLOCKS,
    CUTOFF,
    FIRST_BLOCKS,
    Size,
)
from pithedge_experiments.progress import Progress
from pithedge_experiments.study import Study

PAPERS_PLANS: dict[str, Any] = {
    "deterministic": {"model": "deterministic"},
    "risk-discounted": {"model": "risk-discounted", "risk_rate": 0.1, "weights": [1, 1]},
}
FURTHER_PLANS: dict[str, Any] = {
    "mean-grades": {"model": "deterministic", "basis": "mean"},
    "scenarios": {"model": "scenarios", "method": "direct"},
    "chance-constrained": {"model": "chance-constrained", "confidence": 0.9},
}
ASSUMPTIONS = (
    "The paper gives no prices and no limits on tonnes. Here iron earns 80 a tonne recovered, "
    "processing costs 20 a tonne, so that 25% breaks even, and mining 2.5. The feed is 6.5 to "
    "7.3 Mt a year, which is the range of Table I, and 10 to 30 Mt are mined, which leaves room "
    "for the stripping of the first year."
)
PRICES_OF_MISSES = (
    "No plan can meet hard limits in every realisation, so here misses have prices: 20 for a "
    "tonne of feed that is lacking, and for each tonne of feed 2 for a point of Fe and 20 for a "
    "point of P. Ore that the plant cannot take is dumped. The size of each gain rests on these "
    "prices, and on an outline that takes doubtful ore for certain. So mean-grades, a "
    "deterministic plan on the mean of the realisations, shows what a better estimate gains alone."
)


@dataclass(frozen=True, eq=False)
class _Case(Study):
    """A study of blocks that are already made."""

    ground: Orebody = field(kw_only=True)

    @cached_property
    def orebody(self) -> Orebody:
        return self.ground


def as_published(orebody: Orebody, size: Size, progress: Progress) -> Study:
    """Eqs. 2–9: hard limits and a cut-off, on the estimate alone."""
    config: dict[str, Any] = _config(size) | {
        "realisations": {"plan": 0, "test": 0},
        "plans": PAPERS_PLANS,
    }
    return _Case(
        StudyConfig.model_validate(config | {"routing": "cutoff"}), progress, ground=orebody
    )


def as_operated(orebody: Orebody, size: Size, progress: Progress) -> Study:
    config: dict[str, Any] = _config(size) | {
        "realisations": {"plan": size.plan, "test": size.test}
    }
    plant = config["destinations"]["plant"]
    plant["tonnes"]["shortfall_cost"] = 20
    plant["grades"]["fe"]["shortfall_cost"] = 2
    plant["grades"]["p"]["excess_cost"] = 20
    config["plans"] = PAPERS_PLANS | FURTHER_PLANS
    return _Case(StudyConfig.model_validate(config), progress, ground=orebody)


def _config(size: Size) -> dict[str, Any]:
    megatonne = 1e6 * size.blocks / BLOCKS  # a smaller deposit has a smaller mine
    return {
        "name": "gholamnejad-2012",
        "deposit": {
            "block_size": BLOCK_SIZE,
            "grades": {"fe": {"unit": "%"}, "p": {"unit": "%"}},
            "synthetic": {},
        },
        "mine": {
            "slope": {"pattern": "1:9"},
            "periods": 5,
            "discount_rate": 0.1,
            "cost": 2.5,
            "tonnes": {"min": 10 * megatonne, "max": 30 * megatonne},
            "pushbacks": {"tonnes": FIRST_BLOCKS / 2 * BLOCK_TONNES * megatonne / 1e6, "first": 2},
        },
        "destinations": {
            "plant": {
                "cost": 20,
                "products": {"fe": {"price": 80}},
                "cutoff": {"fe": CUTOFF},
                "tonnes": {"min": 6.5 * megatonne, "max": 7.3 * megatonne},
                "grades": {"fe": {"min": 52}, "p": {"max": 1}},
            }
        },
    }


def description(size: Size) -> str:
    return (
        "Their deposit is not public. This one is generated with the dimensions and statistics of "
        f"their pit, and drilled every {size.spacing:g} m. A block is ore if its nearest sample "
        "is, and its grades are kriged from the samples on its own side of that outline. Its "
        "probability of being ore is from indicator kriging. The ultimate pit is cut into "
        "pushbacks of the paper's size, and the first two are scheduled. The paper's 317 Mt of ore "
        "in the whole deposit would not fit in its 17,921 blocks, so these are taken as its pit."
    )
