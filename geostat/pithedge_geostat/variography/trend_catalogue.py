"""The variograms of a study whose grades have a trend, all fitted by likelihood."""

from collections.abc import Callable, Hashable
from functools import cached_property, partial
from hashlib import sha256 as digest

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar, nnls

from pithedge_geostat.variogram import Axes, Structure, Variogram, rise
from pithedge_geostat.variography.catalogue import SCORES, Catalogue
from pithedge_geostat.variography.curves import Link
from pithedge_geostat.variography.experimental import ExperimentalVariogram, experimental_variogram
from pithedge_geostat.variography.fitting import Fit, Known, fit_directly, link_of, with_scores
from pithedge_geostat.variography.posterior import Posterior, posterior
from pithedge_geostat.variography.trend import broad_drift

TREND = "_trend"  # ends the name of the variogram of a trend


class TrendCatalogue(Catalogue):
    """A variogram is of what the trend leaves. That of the trend itself is called `NAME_trend`.

    A variogram that is given without one for its trend is the whole model, and has no drift.
    """

    @cached_property
    def _laws(self) -> dict[Hashable, Posterior]:
        return {}

    def with_trend(
        self, name: str, fit: Callable[[Known], Fit]
    ) -> tuple[Variogram, Variogram | None, Posterior | None]:
        """Of a Gaussian variable: its variogram, its drift and, if fitted, the doubt about them."""
        variogram = self.get(name, fit)
        fitted = None if name in self.given else self._fits[name]()
        if (
            not fitted
            and name + TREND in self.given
            and (own := fit(self._axes)).variogram == variogram
        ):
            fitted = own  # it was pasted from an earlier run, unchanged
        if drift := self.given.get(name + TREND, fitted.drift if fitted else None):
            self.variograms[name + TREND] = drift
        return variogram, drift, fitted.posterior if fitted else None

    def fits(self) -> dict[str, Fit]:
        return {
            name: fit._replace(drift=self.variograms.get(name + TREND, fit.drift))
            for name, fit in super().fits().items()
        }

    def of(self, name: str, samples: pd.DataFrame, column: str, like: str = "") -> Variogram:
        return self.get(name, partial(self._fit_column, name, samples, column), like)

    def of_factor(self, name: str, samples: pd.DataFrame, column: str, known: Known) -> Fit:
        if isinstance(known, Variogram):
            return fit_directly(samples, column, known)
        seen = experimental_variogram(samples, column, rescale=True)
        return self._fitted(name, samples.assign(value=samples[column]), known, seen)

    def _fit_scores(self, name: str, samples: pd.DataFrame, grade: str, axes: Axes | None) -> Fit:
        samples, scores = with_scores(samples, grade)
        samples = samples.assign(value=scores.expected(samples[grade].to_numpy()))
        link = link_of(scores.covariances(scores), scores.variance) if scores.spikes.any() else None
        return self._fitted(name, samples, axes, experimental_variogram(samples, "value"), link)

    def _fitted(
        self,
        name: str,
        samples: pd.DataFrame,
        axes: Axes | None,
        seen: ExperimentalVariogram,
        link: Link | None = None,
    ) -> Fit:
        drift = (self.given.get(name + TREND) or broad_drift(samples)).with_sill(1.0)
        # A domain's contact and its indicator, among others, are one fit under two names.
        samples = samples.round(dict.fromkeys([*"xyz", "value"], 6)).sort_values(list("zyx"))
        key = digest(samples[[*"xyz", "value"]].to_numpy().tobytes()).digest(), axes, drift
        if key not in self._laws:
            self._laws[key] = posterior(samples, axes, drift, link)
        law = self._laws[key]
        variogram, share = law.likeliest()
        return Fit(variogram, seen, link or np.asarray, drift.with_sill(share), law)

    def _fit_column(self, name: str, samples: pd.DataFrame, column: str, known: Known) -> Fit:
        """A few rich samples rule a grade's own variogram, so its scores' is turned back."""
        if isinstance(known, Variogram):
            return fit_directly(samples, column, known)
        samples, scores = with_scores(samples, column)
        seen = experimental_variogram(samples, column, rescale=True)
        gaussian = self.of_scores(name + SCORES, samples, column, known)
        link = link_of(scores.grade_covariances(), seen.variance)
        variogram = _seen_through(gaussian.variogram, link)
        share = max(seen.variance - variogram.sill, 1e-4 * seen.variance)  # rounding may leave none
        return Fit(variogram, seen, drift=gaussian.drift and gaussian.drift.with_sill(share))


def _seen_through(gaussian: Variogram, link: Link) -> Variogram:
    """The same structures, with the sills and the common scale that best follow a `link`."""
    reaches = np.linspace(0.01, 1.2, 60)
    longest = np.max([part.ranges for part in gaussian.structures], axis=0)
    lags = (reaches[:, None, None] * longest[:, None] * gaussian.axes.vectors).reshape(-1, 3)
    nugget, sill = link(np.array([gaussian.nugget, gaussian.sill]))
    wanted = (link(gaussian(lags)) - nugget) / (sill - nugget)
    parts = list(zip(gaussian.structures, gaussian.scalings, strict=True))

    def best(scale: float) -> tuple[np.ndarray, float]:
        rises = [rise(p.shape, np.linalg.norm(lags @ s.T, axis=1) / scale) for p, s in parts]
        return nnls(np.transpose(rises) / np.sqrt(wanted)[:, None], np.sqrt(wanted))

    scale = round(minimize_scalar(lambda at: best(at)[1], bounds=(0.2, 1.2)).x, 2)
    sills = np.maximum(best(scale)[0], 0.003)
    structures = [
        Structure(part.shape, (sill - nugget) * share, np.multiply(part.ranges, scale).tolist())
        for part, share in zip(gaussian.structures, sills / sills.sum(), strict=True)
    ]
    return Variogram(structures, nugget, gaussian.axes).rounded()
