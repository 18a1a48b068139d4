"""The border effect: grades depend on how deep inside their domain they lie.

Ore is usually poorest at its edge, if only because composites there take in some waste. Drawn apart
from the contact, those low grades would be scattered through the core, and a pit would be worth too
little. So each score is regressed on its *depth*: the contact's own score, made normal within the
domain.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri

from pithedge_geostat.samples import weights
from pithedge_geostat.simulation.population import Population, Realisation, Regressor, look_up

_TRIALS = 8  # draws of the contact, whose mean is the depth that the samples are regressed on
_STEEPEST = 0.8  # correlation, so that a grade keeps some variation of its own
_SCORES = np.linspace(-6, 6, 1201)
_DEEPEST = 2.5


class Border:
    """One side of a contact. `rows` are the domain's own among the contact's samples."""

    def __init__(
        self, contact: Population, trials: Sequence[Realisation], domain: Population, inside: bool
    ) -> None:
        count = len(domain.samples)
        self.contact, self._sign = contact, 1 if inside else -1
        self._rows = slice(count) if inside else slice(-count, None)
        self._mean, self._deviation, shares = 0.0, 1.0, weights(domain.samples)
        depths = np.array([self._depth(t.draws[0].scores[self._rows], t) for t in trials])
        self._mean = float(np.average(depths.mean(axis=0), weights=shares))
        squares = ((depths - self._mean) ** 2).mean(axis=0)
        self._deviation = float(np.sqrt(np.average(squares, weights=shares) + 1e-6))
        likeliest, slopes = (depths.mean(axis=0) - self._mean) / self._deviation, []
        for scores in domain.expected_scores:
            known = ~np.isnan(scores)
            moments = np.cov(likeliest[known], scores[known], aweights=shares[known], ddof=0)
            slopes.append(moments[0, 1] / (moments[0, 0] + 1e-3))
        self._slopes = np.clip(slopes, -_STEEPEST, _STEEPEST).round(2)

    def at_samples(self, drawn: Realisation) -> Regressor:
        return self.at(drawn.draws[0].scores[self._rows], drawn)

    def at(self, scores: np.ndarray, drawn: Realisation) -> Regressor:
        """Where that realisation of the contact has these scores."""
        return Regressor(self._slopes, self._depth(scores, drawn))

    def _depth(self, scores: np.ndarray, drawn: Realisation) -> np.ndarray:
        outside = drawn.histograms[0].edges[1]
        share = 1 - outside if self._sign > 0 else outside
        deeper = np.clip(ndtr(-self._sign * _SCORES) / share, ndtr(-_DEEPEST), ndtr(_DEEPEST))
        table = ((-ndtri(deeper) - self._mean) / self._deviation).astype(np.float32)
        flat = np.ascontiguousarray(scores, np.float32).reshape(len(scores), -1)
        return look_up(flat, table, _SCORES[0], _SCORES[-1]).reshape(scores.shape)


def borders(
    contacts: Sequence[Population], domains: Sequence[Population]
) -> dict[Population, Border]:
    """Each domain is inside its own contact, but for the last, which is outside them all."""
    found = {}
    for contact, domain in zip(contacts, domains, strict=False):
        trials = [contact.draw([0, trial, 0], points=True) for trial in range(_TRIALS)]
        found[domain] = Border(contact, trials, domain, inside=True)
        if contact is contacts[-1]:
            found[domains[-1]] = Border(contact, trials, domains[-1], inside=False)
    return found
