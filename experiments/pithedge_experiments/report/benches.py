"""Where and when each plan digs: bench plans, sections, the pit in 3D, and ore probability."""

from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go
from plotly.colors import sample_colorscale

from pithedge_experiments.charts.style import CONTROLS, new_figure, styled
from pithedge_experiments.charts.volume import BlockView, Volume, frame_caption, pack
from pithedge_experiments.findings import Chart
from pithedge_experiments.outcomes.comparison import Comparison
from pithedge_experiments.report.phases import phase_colours

_ROCK = "rgb(227, 227, 227)"
_ORE = [_ROCK, "rgb(253, 212, 158)", "rgb(224, 130, 20)", "rgb(127, 59, 8)"]
_ORE_STEP = 5  # per cent
_MARGIN = 2  # cells shown round the pits
_FLATTEST = 3  # width over height, beyond which heights are stretched


class _Key(NamedTuple):
    """For each number of a layer, from 1: its colour and what it means."""

    colours: list[str]
    labels: list[str]
    title: str
    ticks: dict[int, str]


def bench_charts(comparison: Comparison) -> list[Chart]:
    return PitViews(comparison).benches()


class PitViews:
    """The views of a comparison, which share one volume."""

    def __init__(self, comparison: Comparison) -> None:
        self._comparison = comparison
        plans, self._blocks = comparison.plans.values(), comparison.baseline.mine.blocks
        self._unit = comparison.study.config.deposit.length_unit
        self._periods = comparison.periods
        self._dug = np.any([plan.schedule.period for plan in plans], axis=0)
        layers = [plan.schedule.period.astype(int) + 1 for plan in plans]
        self._colours = phase_colours(comparison)
        for phase in (plan.schedule.phase for plan in plans if self._colours):
            numbers = np.zeros(len(self._blocks), int) if phase is None else phase
            layers.append(np.searchsorted([0, *self._colours], numbers) + 1)
        if (probability := self._blocks.ore_probability) is not None:
            layers.append(np.rint(np.nan_to_num(probability) * 100 / _ORE_STEP) + 1)
        self._volume = pack(self._blocks, layers)

    def benches(self) -> list[Chart]:
        caption = "Seen from above. Each block has the colour of the period in which it is mined."
        return [self._slice("Bench plan", caption, 2)] if self._dug.any() else []

    def sequence(self) -> list[Chart]:
        if not self._dug.any():
            return []
        return [
            self._solid(),
            *self.benches(),
            self._slice("Section along x", "Looking towards greater y.", 1),
            self._slice("Section along y", "Looking towards lesser x.", 0),
        ]

    def phases(self) -> list[Chart]:
        if not (self._colours and self._dug.any()):
            return []
        caption = "The colour is the phase, mined or not."
        return [
            self._solid(by_phase=True),
            self._slice("Phases on a bench", caption, 2, by_phase=True),
            self._slice("Phases in section", caption, 1, by_phase=True),
        ]

    def ore(self) -> list[Chart]:
        if self._blocks.ore_probability is None:
            return []
        caption = "The blue line is the plan's final pit."
        return [
            self._slice("Ore probability on a bench", caption, 2, ore=True),
            self._slice("Ore probability in section", caption, 1, ore=True),
        ]

    def _key(self, by_phase: bool) -> _Key:
        return _phase_key(self._colours) if by_phase else _period_key(self._periods)

    def _solid(self, by_phase: bool = False) -> Chart:
        window, key = self._window(), self._key(by_phase)
        stretch = min(self._stretch(window, [0, 1]), 3)
        word, last = key.title.lower(), len(key.colours) - 1
        slider = {"label": f"End of {word}", "min": 1, "max": last, "value": last}
        caption = f"The colour is the {word} in which that floor is reached. Drag a pit to turn it."
        view = self._view(window, key, slider, by_phase, stretch=stretch, ticks=list(key.ticks))
        return (
            f"The {'phases' if by_phase else 'pit'} in 3D",
            self._qualified(caption, stretch),
            view,
        )

    def _slice(
        self, title: str, caption: str, axis: int, ore: bool = False, by_phase: bool = False
    ) -> Chart:
        """The cut across `axis`. It opens where the most is dug."""
        window = [(0, count - 1) for count in self._volume.shape] if ore else self._window()
        key = _ore_key() if ore else self._key(by_phase)
        across, up = (other for other in range(3) if other != axis)
        stretch = 1 if axis == 2 else self._stretch(window, [across])
        figure = new_figure(f"{'xyz'[across]} ({self._unit})", f"{'xyz'[up]} ({self._unit})")
        figure.add_trace(_heatmap(key))
        figure.update_xaxes(constrain="domain", tickformat=",.9~r", nticks=6)
        figure.update_yaxes(
            constrain="domain", tickformat=",.9~r", scaleanchor="x", scaleratio=stretch
        )
        figure.update_layout(height=420 if axis == 2 else 290, showlegend=False)
        places = self._blocks.cells[:, axis] // self._volume.stride[axis]
        fullest = int(np.bincount(places, self._dug if self._dug.any() else None).argmax())
        low, high = window[axis]
        label = "Bench at z" if axis == 2 else f"Section at {'xy'[axis]}"
        slider = {"label": label, "min": low, "max": high, "value": fullest}
        drawn = styled(figure).update_layout(margin_t=10).to_plotly_json()
        view = self._view(
            window, key, slider, by_phase, axis=axis, figure=drawn, controls=CONTROLS, ore=ore
        )
        return title, self._qualified(caption, stretch), view

    def _view(
        self,
        window: list[tuple[int, int]],
        key: _Key,
        slider: dict[str, Any],
        by_phase: bool,
        **options: Any,
    ) -> BlockView:
        comparison, names = self._comparison, list(self._comparison.plans)
        shown = (comparison.baseline, comparison.rival)
        options |= {
            "plans": names,
            "first_layer": len(names) * by_phase,
            "panels": [names.index(plan.name) for plan in shown if plan],
            "window": window,
            "colours": key.colours,
            "labels": key.labels,
            "slider": slider,
            "unit": self._unit,
        }
        return BlockView(self._volume, options)

    def _window(self) -> list[tuple[int, int]]:
        """The first and last cell of the volume that are shown, along each axis."""
        cells = self._blocks.cells[self._dug] // self._volume.stride
        low = np.maximum(cells.min(axis=0) - _MARGIN, 0)
        high = np.minimum(cells.max(axis=0) + _MARGIN, np.subtract(self._volume.shape, 1))
        return list(zip(low.tolist(), high.tolist(), strict=True))

    def _stretch(self, window: list[tuple[int, int]], level_axes: list[int]) -> int:
        sides = (np.ptp(window, axis=1) + 1) * self._volume.step
        return int(np.clip(sides[level_axes].max() / sides[2] / _FLATTEST, 1, 10))

    def _qualified(self, caption: str, stretch: int) -> str:
        stretched = f" Heights are stretched {stretch} times." if stretch > 1 else ""
        return caption + stretched + frame_caption(self._blocks) + _thinning(self._volume)


def _thinning(volume: Volume) -> str:
    if max(volume.stride) == 1:
        return ""
    return f" The model is large, so one block in {' × '.join(map(str, volume.stride))} is drawn."


def _period_key(periods: int) -> _Key:
    colours = sample_colorscale("Viridis", np.linspace(0, 1, periods).tolist())
    labels = [f"period {period}" for period in range(1, periods + 1)]
    ticks = {period + 1: str(period) for period in range(1, periods + 1, 1 + periods // 13)}
    return _Key([_ROCK, *colours], ["not mined", *labels], "Period", {1: "none"} | ticks)


def _phase_key(colours: dict[int, str]) -> _Key:
    labels = ["in no phase", *(f"phase {number}" for number in colours)]
    ticks = dict(enumerate(["none", *map(str, colours)], start=1))
    return _Key([_ROCK, *colours.values()], labels, "Phase", ticks)


def _ore_key() -> _Key:
    percents = range(0, 101, _ORE_STEP)
    colours = sample_colorscale(_ORE, [percent / 100 for percent in percents])
    ticks = {percent // _ORE_STEP + 1: f"{percent}%" for percent in range(0, 101, 25)}
    return _Key(colours, [f"about {percent}%" for percent in percents], "Ore", ticks)


def _heatmap(key: _Key) -> go.Heatmap:
    """Without its data: one flat colour for each number."""
    count = len(key.colours)
    return go.Heatmap(
        zmin=0.5,
        zmax=count + 0.5,
        colorscale=[
            ((index + edge) / count, colour)
            for index, colour in enumerate(key.colours)
            for edge in (0, 1)
        ],
        colorbar={
            "title": key.title,
            "thickness": 12,
            "tickvals": list(key.ticks),
            "ticktext": list(key.ticks.values()),
        },
        hoverongaps=False,
        hovertemplate="%{x}, %{y}: %{text}<extra></extra>",
    )
