"""The variograms of one study, each under a name: given by the user, or else fitted."""

from collections.abc import Callable, Mapping
from functools import cache, partial

import pandas as pd

from pithedge_geostat.errors import DataError
from pithedge_geostat.variogram import Axes, Variogram
from pithedge_geostat.variography.fitting import (
    Fit,
    Known,
    fit_directly,
    fit_grade,
    fit_scores,
    scores_behind,
)

SCORES = "_scores"  # ends the name of the variogram of a grade's normal scores


class Catalogue:
    """`variograms` grows as they are asked for. Fitted ones take `axes`, if those are given."""

    def __init__(self, given: Mapping[str, Variogram] | None = None, axes: Axes | None = None):
        self.given, self._axes = dict(given or {}), axes
        self.variograms: dict[str, Variogram] = {}
        self._fits: dict[str, Callable[[], Fit]] = {}
        self._of_scores: dict[str, Fit] = {}

    def get(self, name: str, fit: Callable[[Known], Fit], like: str = "") -> Variogram:
        """If the variogram named `like` is given, a fitted one takes its axes."""
        if name not in self.variograms:
            axes = self.given[like].axes if like in self.given else self._axes
            self._fits[name] = cache(partial(fit, self.given.get(name, axes)))
            self.variograms[name] = self.given.get(name) or self._fits[name]().variogram
        return self.variograms[name]

    def fits(self) -> dict[str, Fit]:
        """The evidence for each variogram. That for a given one is gathered only now."""
        return {name: fit() for name, fit in self._fits.items()}

    def of(self, name: str, samples: pd.DataFrame, column: str, like: str = "") -> Variogram:
        """The variogram of a column as it stands."""
        of_scores = partial(self.of_scores, name + SCORES, samples, column, self._axes)
        return self.get(name, lambda known: fit_grade(samples, column, known, of_scores), like)

    def of_scores(self, name: str, samples: pd.DataFrame, grade: str, known: Known) -> Fit:
        """The fit to a grade's normal scores, which kriging and simulation both start from."""
        if isinstance(known, Variogram):
            return fit_scores(samples, grade, known)
        if self.follows_grade(name):
            return scores_behind(samples, grade, self.of(name.removesuffix(SCORES), samples, grade))
        if name not in self._of_scores:
            self._of_scores[name] = self._fit_scores(name, samples, grade, known)
        return self._of_scores[name]

    def of_factor(self, name: str, samples: pd.DataFrame, column: str, known: Known) -> Fit:
        """The fit to a column that is standard normal as it stands."""
        return fit_directly(samples, column, known)

    def follows_grade(self, name: str) -> bool:
        """Whether a variogram of scores is to come from the given one of their grade."""
        return name not in self.given and name.removesuffix(SCORES) in self.given

    def refuse_unused(self) -> None:
        """A given variogram that nothing asked for has a wrong name."""
        if unused := [name for name in self.given if name not in self.variograms]:
            raise DataError(
                f"no variogram is called {unused[0]}; the names here are "
                + ", ".join(self.variograms)
            )

    def _fit_scores(self, name: str, samples: pd.DataFrame, grade: str, axes: Axes | None) -> Fit:
        return fit_scores(samples, grade, axes)


def within(domain: str, name: str) -> str:
    """The name of a domain's variogram."""
    return f"{domain}/{name}" if domain else name
