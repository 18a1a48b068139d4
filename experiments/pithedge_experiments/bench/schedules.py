"""MineLib's scheduling instances, beside the published values and beside oreblocks."""

import time
from pathlib import Path

import pandas as pd

from pithedge import Result, minelib, read_minelib, solve
from pithedge.solvers.lp.bounds import relax
from pithedge.solvers.methods.direct import TOLERANCE
from pithedge.solvers.reformulate.presolve import folded, useful_blocks
from pithedge_experiments.bench.trial import Figures, apart, data_file, has_peer

# MineLib's LP bound (Espinoza et al. 2013), and the value to beat: see docs/benchmarks.md.
INSTANCES = {
    "newman1.cpit": (24_486_184, 24_173_521),
    "kd.cpit": (409_498_555, 409_106_516),
    "marvin.cpit": (863_916_131, 858_409_310),
    "newman1.pcpsp": (24_486_549, 24_176_800),
    "kd.pcpsp": (410_891_003, 409_700_000),
    "marvin.pcpsp": (911_704_665, 906_000_000),
}
DEEP, DEEP_TO_BEAT = "babbitt_deep.pcpsp", 3_662_779_726


def by_default() -> pd.DataFrame:
    rows = []
    for name, (published, to_beat) in INSTANCES.items():
        relaxed = apart(_relaxed, name)
        rows.append(_against(name, to_beat, None))
        rows[-1] |= {
            "lp_off": f"{relaxed['lp'] / published - 1:+.0e}",
            "lp_seconds": relaxed["seconds"],
        }
    return pd.DataFrame(rows)


def records() -> pd.DataFrame:
    return pd.DataFrame(_against(name, to_beat, 300) for name, (_, to_beat) in INSTANCES.items())


def deep_ore() -> pd.DataFrame:
    return pd.DataFrame([_against(DEEP, DEEP_TO_BEAT, None)])


def beside_oreblocks() -> pd.DataFrame:
    """How soon we hold a schedule as good as its last. Both times include reading the files."""
    rows = []
    for name in ("newman1.cpit", "kd.cpit", "marvin.cpit") if has_peer("oreblocks") else ():
        theirs = apart(_oreblocks, name, warm=False)
        ours = apart(_first_reaching, name, theirs["value"])
        rows.append(
            {"instance": name, **{f"peer_{key}": own for key, own in theirs.items()}, **ours}
        )
        rows[-1]["times_sooner"] = round(theirs["seconds"] / ours["seconds"], 1)
    return pd.DataFrame(rows)


def result_figures(result: Result) -> Figures:
    return {
        "value": round(result.objective),
        "bound": round(result.bound),
        "gap": f"{result.gap:.3%}",
    }


def _file(name: str) -> Path:
    return data_file("minelib", name.partition(".")[0], name)


def _against(name: str, to_beat: float, time_limit: float | None) -> Figures:
    figures = apart(_solved, name, time_limit)
    ahead = f"{figures['value'] / to_beat - 1:+.4%}"
    return {"instance": name, "to_beat": to_beat, "ahead": ahead, **figures}


def _solved(name: str, time_limit: float | None) -> Figures:
    started = time.perf_counter()
    result = solve(minelib(read_minelib(_file(name))), time_limit=time_limit)
    return result_figures(result) | {"seconds": round(time.perf_counter() - started, 1)}


def _relaxed(name: str) -> Figures:
    problem = minelib(read_minelib(_file(name)))
    started = time.perf_counter()
    reduced = folded(problem.among(useful_blocks(problem)))
    bound = relax(reduced, TOLERANCE, lambda value, bound: False)[0].bound
    return {"lp": bound, "seconds": round(time.perf_counter() - started, 2)}


def _first_reaching(name: str, value: float) -> Figures:
    started = time.perf_counter()
    problem = minelib(read_minelib(_file(name)))
    reading = time.perf_counter() - started
    history = solve(problem).history
    reached = history["seconds"][history["value"] >= value].min()
    return {"seconds": round(reading + reached, 2)}


def _oreblocks(name: str) -> Figures:
    from oreblocks import read_cpit, read_prec, solve_cpit

    started, path, used = time.perf_counter(), _file(name), time.process_time()
    instance = read_cpit(path)
    result = solve_cpit(instance, read_prec(path.with_suffix(".prec"), instance.n_blocks))[0]
    # The lesser of the two, so that a busy machine does not count against the peer.
    seconds = min(time.perf_counter() - started, time.process_time() - used)
    return {"value": round(result.npv), "seconds": round(seconds, 1)}
