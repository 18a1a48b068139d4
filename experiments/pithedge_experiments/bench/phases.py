"""Plans in designed phases, beside plans with none, and with phases made from nested pits."""

import time
from pathlib import Path

import pandas as pd

from pithedge import Phases, deterministic, nested_pits, pushbacks, scenarios, solve, ultimate_pit
from pithedge.checking.geometry import slivers
from pithedge.checking.phases import faces
from pithedge.errors import InputError
from pithedge.rules.width import square
from pithedge_experiments.bench.trial import Figures, apart, data_file
from pithedge_experiments.study import load_study

_CONFIGS = Path(__file__).parents[3] / "configs"
_ON_ESTIMATE = ["realisations={plan: 0, test: 0}", "plans={plan: {model: deterministic}}"]
# Each case's config, its changes, and the width of three blocks.
_CASES = {
    "marvin": (_CONFIGS / "marvin-rules.yaml", ["mine.periods=14"], 90),
    "marvin, 20 scenarios": (_CONFIGS / "marvin.yaml", ["realisations={plan: 20, test: 0}"], 90),
    "kd": (Path(__file__).with_name("kd.yaml"), [], 60),
    "babbitt": (_CONFIGS / "babbitt.yaml", _ON_ESTIMATE, 600),
    "porphyry": (Path(__file__).with_name("porphyry.yaml"), ["realisations.test=0"], 60),
}
_COUNT, _BENCHES, _ACTIVE = 5, 6, 3


def beside_nested_pits() -> pd.DataFrame:
    """Values are in millions. Nested pits are scheduled by the same search, and have no width."""
    data_file()
    if not _CONFIGS.is_dir():
        raise InputError("this benchmark needs the folder configs; run it from a checkout")
    return pd.DataFrame([apart(_measure, case) for case in _CASES if case != "porphyry"])


def at_mine_size() -> pd.DataFrame:
    return pd.DataFrame([apart(_measure, "porphyry", False)])


def _measure(case: str, with_peers: bool = True) -> Figures:
    config, changes, width = _CASES[case]
    mine = load_study(config, changes).mine()
    model = scenarios if mine.blocks.realisation_count else deterministic
    problem = model(mine.changed(rules=[Phases(_COUNT, width, _BENCHES, _ACTIVE)]))
    used, result = time.process_time(), solve(problem)
    used, schedule = time.process_time() - used, result.schedule
    figures: Figures = {
        "case": case,
        "pit_blocks": int(ultimate_pit(mine).blocks.sum()),
        "designed": result.objective / 1e6,
        "bound_within_phases": (result.bound_within_phases or 0) / 1e6,
        "bound": result.bound / 1e6,
        "most_faces": int(faces(schedule.period, schedule.phase, mine).max()),
        "seconds": round(result.seconds),
        "design_cpu_seconds": round(used),
    }
    if with_peers:
        nested = pushbacks(mine, nested_pits(mine), count=_COUNT)
        given = mine.changed(rules=[Phases(benches=_BENCHES, active=_ACTIVE, given=nested)])
        figures["nested_pits"] = solve(model(given)).objective / 1e6
        narrow = slivers(nested, mine, square(width, mine.blocks.size))
        tonnes = mine.blocks.tonnes
        figures["nested_sliver_share"] = float(tonnes[narrow].sum() / tonnes[nested > 0].sum())
        figures["no_phases"] = solve(model(mine)).objective / 1e6
        for peer in ("nested_pits", "no_phases"):
            figures[f"percent_over_{peer}"] = 100 * (result.objective / 1e6 / figures[peer] - 1)
    return figures
