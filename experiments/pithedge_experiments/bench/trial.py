"""Running one measurement in a process of its own, so that its peak memory is its own."""

import importlib.util
import logging
import os
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from pithedge import Blocks, Destination, Limit, Mine, Product, deterministic, solve
from pithedge.errors import InputError
from pithedge.ranks import peak_megabytes

log = logging.getLogger(__name__)
Figures = dict[str, Any]


def data_file(*parts: str) -> Path:
    if not os.environ.get("PITHEDGE_DATA"):
        raise InputError("set PITHEDGE_DATA to the folder of data sets; see docs/data.md")
    path = Path(os.environ["PITHEDGE_DATA"], *parts)
    if not path.exists():
        raise InputError(f"{path} is missing; see docs/data.md for the data sets")
    return path


def has_peer(package: str) -> bool:
    if importlib.util.find_spec(package) is None:
        log.warning("%s is left out; pip install 'pithedge[bench]' to time it", package)
        return False
    return True


def apart(measure: Callable[..., Figures], *arguments: Any, warm: bool = True) -> Figures:
    """The figures of `measure`, with its CPU time and the memory of its largest process.

    If `warm`, kernels are ready.
    """
    log.info("%s %s", measure.__name__.strip("_"), " ".join(map(str, arguments)))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_memory, measure, arguments, warm).result()


def warm_up() -> None:
    """Compile or load every kernel of the engine, by solving a toy."""
    cells = np.array(list(np.ndindex(4, 1, 3)), dtype=float)
    grade = np.linspace(2, 0, len(cells)) * (cells[:, 2] == 0)
    blocks = Blocks(cells, (1, 1, 1), np.ones(len(cells)), {"cu": grade}, {"cu": "%"})
    mill = Destination(1, {"cu": Product(2000)}, Limit(max=1.5))
    solve(deterministic(Mine(blocks, {"mill": mill}, 3, cost=1, tonnes=Limit(max=3.5))))


def _with_memory(measure: Callable[..., Figures], arguments: tuple, warm: bool) -> Figures:
    if warm:
        warm_up()
    used = time.process_time()
    figures = measure(*arguments) | {"cpu_seconds": round(time.process_time() - used, 1)}
    peak = peak_megabytes(children=True)
    return figures if np.isnan(peak) else figures | {"peak_mb": round(peak)}
