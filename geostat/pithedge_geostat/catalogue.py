"""The variograms of one study, each under a name: given by the user, or else fitted."""

from collections.abc import Callable, Mapping

import pandas as pd

from pithedge_geostat.errors import DataError
from pithedge_geostat.experimental import experimental_variogram
from pithedge_geostat.fitting import Fit, fit_variogram
from pithedge_geostat.variogram import Axes, Variogram


class Catalogue:
    """`fits` grows as variograms are asked for. Fitted ones take `axes`, if those are given."""

    def __init__(self, given: Mapping[str, Variogram] | None = None, axes: Axes | None = None):
        self.given, self.axes = dict(given or {}), axes
        self.fits: dict[str, Fit] = {}

    def get(self, name: str, fit: Callable[[], Fit]) -> Variogram:
        if name not in self.fits:
            self.fits[name] = Fit(self.given[name]) if name in self.given else fit()
        return self.fits[name].variogram

    def of(self, name: str, samples: pd.DataFrame, column: str) -> Variogram:
        """The variogram of a column as it stands."""

        def fit() -> Fit:
            experimental = experimental_variogram(samples, column, rescale=True)
            return Fit(fit_variogram(experimental, axes=self.axes), experimental)

        return self.get(name, fit)

    def refuse_unused(self) -> None:
        """A given variogram that nothing asked for has a wrong name."""
        if unused := [name for name in self.given if name not in self.fits]:
            raise DataError(
                f"no variogram is called {unused[0]}; the names here are {', '.join(self.fits)}"
            )


def within(domain: str, name: str) -> str:
    """The name of a domain's variogram."""
    return f"{domain}/{name}" if domain else name
