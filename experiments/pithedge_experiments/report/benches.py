"""The viewer of the ground: where and when each plan digs, and all that is known of each block."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from plotly.colors import hex_to_rgb, qualitative, sample_colorscale, sequential, unlabel_rgb

from pithedge.mine.blocks import CLASSES
from pithedge_experiments.charts.volume import BlockView, Volume, frame_caption, pack
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison
from pithedge_experiments.report.phases import phase_colours
from pithedge_experiments.report.support import CLASS_COLOURS

_ROCK, _WASTE = "rgb(227, 227, 227)", "rgb(166, 150, 130)"
_GRADE = [_ROCK, *sequential.YlOrRd[1:]]
_ORE = [_ROCK, "rgb(253, 212, 158)", "rgb(224, 130, 20)", "rgb(127, 59, 8)"]
_DESTINATIONS = "#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
_MARGIN = 2  # cells shown round the pits in 3D
_FLATTEST = 3  # width over height, beyond which heights are stretched
_MOST_COLOURS = 40  # of a column of names
_MOST_VALUES = 60_000  # of one field, since a layer has 16 bits
_GUIDE = (
    "Point at a block, or tap it, for its values. Drag to move a plan or a section, and to turn "
    "the pit; with Shift, that moves too. Zoom with the buttons, two fingers, or Ctrl and the "
    "wheel. In a plan or a section, the black line is the pit. Grades are the estimate's."
)


class _Field(NamedTuple):
    """One thing that is known of each block. `shown` is as viewer.js reads it."""

    layers: list[np.ndarray]  # (block,) numbers from 1; one layer, or one for each plan
    shown: dict[str, Any]


def bench_charts(comparison: Comparison) -> list[Chart]:
    """The viewer, open at a bench."""
    return ground_charts(comparison, "Plan")


def ground_charts(comparison: Comparison, view: str = "3D") -> list[Chart]:
    blocks, names = comparison.baseline.mine.blocks, list(comparison.plans)
    standing = np.any([plan.mine.standing for plan in comparison.plans.values()], axis=0)
    fields = [*_planned(comparison), *_of_the_ground(comparison)]
    volume = pack(blocks, [layer * standing for field in fields for layer in field.layers])
    places = iter(range(len(volume.layers)))
    dug = np.any([plan.schedule.period for plan in comparison.plans.values()], axis=0)
    cells = blocks.cells[dug if dug.any() else slice(None)] // volume.stride
    low, high = cells.min(axis=0) - _MARGIN, cells.max(axis=0) + 1 + _MARGIN
    box = np.column_stack([low.clip(0), np.minimum(high, volume.shape)])
    whole, pits = np.multiply(volume.shape, volume.step), np.ptp(box, axis=1) * volume.step
    first = comparison.best
    beside = comparison.rival if first is comparison.baseline else comparison.baseline
    destinations = comparison.baseline.mine.destinations.values()
    options = {
        "view": view,
        "plans": names,
        "shown": [names.index(plan.name) for plan in (first, beside) if plan],
        "periods": comparison.periods,
        "unit": comparison.study.config.deposit.length_unit,
        "box": box.tolist(),
        # Each of these two is for the cuts across x, y and z, and then for the view in 3D.
        "cuts": [*(int(np.bincount(own).argmax()) for own in cells.T), volume.shape[2] - 1],
        "stretch": [
            *(_stretch(whole[1], whole[2]), _stretch(whole[0], whole[2]), 1),
            min(_stretch(pits[:2].max(), pits[2]), 3),
        ],
        "ore": [False, *(bool(to.sells or to.stockpile) for to in destinations), False],
        "fields": [f.shown | {"layers": [next(places) for _ in f.layers]} for f in fields],
    }
    caption = _GUIDE + comparison.meaning_of_ore + frame_caption(blocks) + _thinning(volume)
    return [("The ground", caption, BlockView(volume, options))]


def _planned(comparison: Comparison) -> Iterator[_Field]:
    plans, periods = comparison.plans.values(), comparison.periods
    colours = sample_colorscale("Viridis", np.linspace(0, 1, periods).tolist())
    labels = ["not mined", *(f"period {period}" for period in range(1, periods + 1))]
    layers = [plan.schedule.period.astype(int) + 1 for plan in plans]
    yield _named("Period", layers, labels, [_ROCK, *colours], role="period", planned=True)
    if phases := phase_colours(comparison):
        numbers = [0 * layers[0] if (own := p.schedule.phase) is None else own for p in plans]
        layers = [np.searchsorted([0, *phases], own) + 1 for own in numbers]
        labels = ["in no phase", *(f"phase {number}" for number in phases)]
        yield _named("Phase", layers, labels, [_ROCK, *phases.values()], planned=True)
    names, sent = comparison.baseline.mine.destination_names, [p.evaluation.shares for p in plans]
    layers = [np.where(own.any(axis=1), own.argmax(axis=1) + 2, 1) for own in sent]
    colours = [_ROCK, *np.resize(_DESTINATIONS, len(names) - 1).tolist(), _WASTE]
    labels = ["not mined", *names]
    yield _named("Destination", layers, labels, colours, role="destination", planned=True)
    yield _Field(
        [np.rint(100 * own.max(axis=1)).astype(int) + 1 for own in sent],
        {
            "title": "Share sent there",
            "values": [None, *range(1, 101)],
            "unit": "%",
            "planned": True,
        },
    )


def _of_the_ground(comparison: Comparison) -> Iterator[_Field]:
    blocks, deposit = comparison.study.orebody.blocks, comparison.study.config.deposit
    for grade, config in deposit.grades.items():
        estimate = blocks[grade].to_numpy()
        yield _measured(grade, estimate, config.unit, _GRADE)
        if (truth := blocks.get(f"{grade}_truth")) is not None:
            yield _measured(f"{grade} in truth", truth.to_numpy(), config.unit, _GRADE, estimate)
    if "ore_probability" in blocks:
        chance = np.rint(100 * blocks["ore_probability"].to_numpy())
        yield _measured("Ore probability", chance, "%", _ORE, np.array([0, 100, 100]))
    yield _measured("Tonnes", blocks["tonnes"].to_numpy(), "t", None)
    titles = {"class": "Class", "rock": "Rock type", "domain": "Domain"}
    for name in dict.fromkeys([*titles, *deposit.keep]):
        if name in blocks and name not in (*"xyz", "tonnes", "ore_probability", *deposit.grades):
            yield from _column(titles.get(name, name), blocks[name].to_numpy())


def _column(title: str, values: np.ndarray) -> Iterator[_Field]:
    if values.dtype.kind in "iuf":
        yield _measured(title, values, "", _GRADE)
        return
    codes, found = pd.factorize(values, sort=True)
    labels = list(map(str, found))
    colours: list[str] | None = np.resize(qualitative.Safe[:10], len(labels)).tolist()
    if set(labels) <= set(CLASSES):
        colours = [CLASS_COLOURS[label] for label in labels]
    if len(labels) <= _MOST_VALUES:
        yield _named(title, [codes + 1], labels, colours if len(labels) <= _MOST_COLOURS else None)


def _named(
    title: str,
    layers: list[np.ndarray],
    labels: list[str],
    colours: Sequence[str] | None,
    **more: Any,
) -> _Field:
    return _Field(layers, {"title": title, "labels": labels, "colours": _rgb(colours), **more})


def _measured(
    title: str,
    values: np.ndarray,
    unit: str,
    colours: Sequence[str] | None,
    like: np.ndarray | None = None,
) -> _Field:
    """The colours span the values, or others `like` them, but for the highest hundredth."""
    for figures in (4, 3, 2):
        levels, codes = np.unique(_rounded(values, figures), return_inverse=True)
        if len(levels) <= _MOST_VALUES:
            break
    spanned = np.asarray(values if like is None else like, dtype=float)
    spanned = spanned[np.isfinite(spanned) & (spanned != 0)]
    top = np.quantile(spanned, 0.99) if spanned.size else 1.0
    known = [float(f"{level:.4g}") if np.isfinite(level) else None for level in levels.tolist()]
    shown = {"title": title, "values": known, "unit": unit, "colours": _rgb(colours)}
    ends = [float(f"{end:.2g}") for end in (spanned.min(initial=0), top)]
    return _Field([codes + 1], shown | {"range": ends, "capped": bool((levels > ends[1]).any())})


def _rounded(values: np.ndarray, figures: int) -> np.ndarray:
    values = values.astype(float)
    size = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1.0).clip(1e-12)
    step = 10 ** (np.floor(np.log10(size)) - figures + 1)
    return np.rint(values / step) * step


def _rgb(colours: Sequence[str] | None) -> list[list[int]] | None:
    if colours is None:
        return None
    return [list(map(round, hex_to_rgb(c) if c[0] == "#" else unlabel_rgb(c))) for c in colours]


def _stretch(width: float, height: float) -> int:
    return int(np.clip(width / height / _FLATTEST, 1, 10))


def _thinning(volume: Volume) -> str:
    if max(volume.stride) == 1:
        return ""
    return f" The model is large, so one block in {' × '.join(map(str, volume.stride))} is drawn."
