"""Each kind of short-horizon study, at the size of its shipped config and at ten times that."""

import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.bench.trial import Figures, apart
from pithedge_experiments.config.kinds import KINDS, Kind, find_kind
from pithedge_experiments.config.load import load_any_config
from pithedge_experiments.papers.posaner.part import TABLES
from pithedge_experiments.progress import silent

_CONFIGS = Path(__file__).parents[3] / "configs"
_IMPORTED = [find_kind(name) for name in KINDS]  # before any clock starts


class Case(NamedTuple):
    size: str
    config: str
    changes: tuple[str, ...] = ()
    blocks: Callable[[], pd.DataFrame] | None = None  # in place of the config's own


def _bauxite() -> pd.DataFrame:
    """The shipped beds' faces with ten times the depth, and grades drawn from theirs."""
    shipped, rng = pd.read_csv(_CONFIGS / "posaner-beds.csv"), np.random.default_rng(0)
    row, column = np.indices((40, 12)).reshape(2, -1)
    drawn = shipped.iloc[rng.integers(len(shipped), size=len(row))]
    machine = np.array(["west", "middle", "east"])[column // 4]
    return drawn.assign(row=row, column=column, machine=machine)


def _nickel() -> pd.DataFrame:
    """The thesis's second set, ten times over from north to south."""
    blocks = pd.read_csv(TABLES / "nickel_set_II.csv")
    return pd.concat(blocks.assign(row=blocks["row"] + 10 * copy) for copy in range(10))


_UNSEEN = ("realisations={plan: 20, test: 200}",)
_TEN_TYPES = ", ".join(
    f"{{count: 200, tonnes: 8000, grades: {{fe: {fe}}}, deviations: {{fe: {deviation}}}}}"
    for deviation in (1, 3)
    for fe in (60, 63, 57)
)
CASES = {
    "sequence": Case("6,480 blocks", "sequence"),
    "sequence × 10": Case("64,800 blocks", "sequence", ("pit.generated=[75, 48, 18]",)),
    "build": Case("30,000 blocks", "build", _UNSEEN),
    "build × 10": Case("300,000 blocks", "build", ("pit.generated=[160, 125, 15]",)),
    "build, confidence 0.9": Case("30,000 blocks", "build", (*_UNSEEN, "confidence=0.9")),
    "three builds": Case("30,000 blocks", "three-builds"),
    **{
        f"build, travel {way}": Case(
            "30,000 blocks", "build", (f"travel={way}", "solver.time_limit=30")
        )
        for way in ("touch", "areas", "blocks")
    },
    "cones": Case("120 blocks", "cones"),
    "cones × 10": Case("1,200 blocks", "cones", (f"types=[{_TEN_TYPES}]", "order.tonnes=8e6")),
    "policy": Case("1,000 builds of 40 blocks", "policy"),
    "policy × 10": Case(
        "20 builds of 400 blocks",
        "policy",
        ("order.tonnes=3.2e6", "faces.positions=[[300, 300]]", "realisations.test=20"),
    ),
    "crusher": Case("9 builds", "crusher"),
    "crusher × 10": Case("90 builds", "crusher", ("builds.count=90",)),
    "beds": Case("48 blocks, 3 beds", "posaner-beds", ("compare=[]",)),
    "beds × 10": Case(
        "480 blocks, 30 beds",
        "posaner-beds",
        ("compare=[]", "periods=30", "time_limit=20"),
        _bauxite,
    ),
    "moves": Case("152 blocks, 100 weeks", "posaner-moves", ("compare=[]",)),
    "moves × 10": Case(
        "1,520 blocks, 100 weeks",
        "posaner-moves",
        (
            *("compare=[]", "mill_efficiency=null"),
            *("machines.dragline.factors=null", "machines.loader.centre=null"),
        ),
        _nickel,
    ),
    "dredge": Case("310 blocks", "posaner-dredge", ("compare=[]",)),
    "dredge × 10": Case("3,100 blocks", "posaner-dredge", ("compare=[]", "deposit.split=[2, 10]")),
}
_KERNELS = [("posaner-moves", "effort=0.01"), ("posaner-dredge", "effort=0.01"), ("build",)]


def short_horizons() -> pd.DataFrame:
    """Gaps are in per cent. Times include a study's charts, but not its page."""
    if not _CONFIGS.is_dir():
        raise InputError("this benchmark needs the folder configs; run it from a checkout")
    apart(_compile, warm=False)
    return pd.DataFrame([apart(measure, name, warm=False) for name in CASES])


def _study(config: str, *changes: str) -> Kind:
    study = load_any_config(_CONFIGS / f"{config}.yaml", changes)
    assert isinstance(study, Kind)
    return study


def _compile() -> Figures:
    for config in _KERNELS:
        _study(*config).run(silent)
    return {}


def measure(name: str) -> Figures:
    size, config, changes, blocks = CASES[name]
    with tempfile.TemporaryDirectory() as folder:
        if blocks:
            blocks().to_csv(path := Path(folder, "blocks.csv"), index=False)
            changes = (*changes, f"deposit.blocks={path}")
        study, began = _study(config, *changes), time.perf_counter()
        findings = study.run(silent)
    seconds = round(time.perf_counter() - began, 1)
    if findings.failure:
        return {"case": name, "size": size, "measure": findings.failure, "seconds": seconds}
    label, value, gap, beside = _figures(study.kind, findings.summary)
    figures = {"case": name, "size": size, "measure": label, "value": value, "gap": 100 * gap}
    return figures | {"beside": beside, "seconds": seconds}


def _figures(kind: str, found: Mapping[str, Any]) -> tuple[str, float, float, str]:
    """What is measured, its value, its gap if it has a bound, and what else is worth knowing."""
    match kind:
        case "sequence":
            return "blocks in order", found["blocks"], np.nan, ""
        case "build":
            held = found.get("evaluation", {}).get("on_grade")
            unseen = "" if held is None else f"on grade in {held:.1%} of unseen realisations"
            return "hours", found["plan"]["hours"], found["plan"]["gap"], unseen
        case "cones":
            down, up = found["mean_probability"].values()
            return "mean feasibility (%)", 100 * down, np.nan, f"increasing {up:.1%}"
        case "policy":
            ours, *others = ((name, row["on_target"]) for name, row in found["rules"].items())
            rivals = ", ".join(f"{name} {share:.1%}" for name, share in others)
            return "on target (%)", 100 * ours[1], np.nan, rivals
        case "crusher":
            return "builds on target", found["on_target"], np.nan, f"{found['periods']:,} periods"
        case "beds" | "moves":
            label = "objective" if kind == "beds" else "cost"
            gap = max(found[label] - found["bound"], 0) / (abs(found[label]) or 1)
            return label, found[label], round(gap, 6), ""
    return "present value", found["present_value"], found["gap"], ""
