"""An orebody as a notebook shows it."""

from __future__ import annotations

import html
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from pithedge import Blocks, InputError
from pithedge.display import chart, html_tables

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Shown:
    blocks: xr.Dataset

    def to_frame(self) -> pd.DataFrame:
        """A row for each `block`, with all that is known of it but its realisations."""
        names = [*"xyz", *(n for n, own in self.blocks.data_vars.items() if own.dims == ("block",))]
        columns = {name: self.blocks[name].to_numpy() for name in names}
        return pd.DataFrame(columns).reset_index(names="block")

    def plot(self, column: str | None = None, z: float | None = None) -> go.Figure:
        """The bench nearest to `z`, by default the richest, coloured by the first grade or so."""
        table, blocks = self.to_frame(), self._estimated()
        numbers, first = table.select_dtypes("number"), next(iter(blocks.estimate))
        if (column := column or first) not in numbers:
            raise InputError(f"there is no {column!r} to plot; name one of {', '.join(numbers)}")
        bench, heights = blocks.cells[:, 2], blocks.centroids[:, 2]
        richest = np.bincount(bench, blocks.tonnes * blocks.estimate[first]).argmax()
        chosen = bench == (richest if z is None else bench[np.abs(heights - z).argmin()])
        grid = np.full(blocks.cells.max(axis=0)[1::-1] + 1, np.nan)
        grid[tuple(blocks.cells[chosen, 1::-1].T)] = numbers[column][chosen]
        (x0, y0, _), (dx, dy, _) = blocks.aligned.min(axis=0), blocks.size
        length, unit = self.blocks.attrs.get("length_unit", "m"), blocks.units.get(column)
        along = " along the model" * bool(blocks.bearing)
        figure = chart(f"x{along} ({length})", f"y{along} ({length})")
        title = html.escape(f"{column} ({unit})" if unit else column)
        figure.add_heatmap(z=grid, x0=x0, dx=dx, y0=y0, dy=dy, colorbar_title=title)
        figure.update_xaxes(constrain="domain").update_yaxes(scaleanchor="x")
        return figure.update_layout(title=f"The bench at z = {heights[chosen][0]:,.10g} {length}")

    def _repr_html_(self) -> str:
        blocks = self._estimated()
        figures = {"Blocks": len(blocks), "Tonnes": blocks.tonnes.sum()}
        figures["Realisations"] = self.blocks.sizes.get("realisation", 0)
        grades = {
            f"{grade} ({blocks.units[grade]})": {
                "mean estimate": np.average(values, weights=blocks.tonnes),
                "lowest": values.min(),
                "highest": values.max(),
            }
            for grade, values in blocks.estimate.items()
        }
        return html_tables("Orebody", figures, pd.DataFrame(grades).T)

    def _estimated(self) -> Blocks:
        return Blocks.from_dataset(self.blocks.drop_dims("realisation", errors="ignore"))
