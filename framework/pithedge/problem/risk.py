"""How the NPVs of the scenarios become one number.

A coherent measure is the least of their means over some set of probabilities (Artzner, Delbaen,
Eber and Heath 1999). So the probabilities that give it at some NPVs overstate it at any others, and
are a cut. Every method works with such cuts alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pithedge.errors import InputError
from pithedge.extensions import blamed, described, is_ours

_PROBES = 40  # sets of NPVs on which a measure is tried before any solving


class RiskMeasure:
    """Subclass it as a frozen dataclass, and write `weights`. It must be coherent."""

    def weights(self, npv: np.ndarray, probability: np.ndarray) -> np.ndarray:
        """(scenario,) the probabilities under which the plain mean of `npv` is the measure."""
        raise InputError("a risk measure needs a method weights(self, npv, probability); write one")

    def value(self, npv: np.ndarray, probability: np.ndarray) -> float:
        """The measure itself, for the check. Override it to give that a second opinion."""
        return float(np.dot(self.weights(npv, probability), npv))


@dataclass(frozen=True, eq=False)
class Risk:
    """A measure on some scenarios, whose every answer is verified."""

    measure: RiskMeasure
    probability: np.ndarray  # (scenario,)

    def weights(self, npv: np.ndarray, cuts: np.ndarray | None = None) -> np.ndarray:
        """(scenario,) `cuts` are (cut, scenario) weights that it has given before."""
        if _all_alike(npv):  # any of its weights will do, and its formula may divide 0 by 0
            return self.centre / self.centre.sum() if len(npv) > 1 else np.ones(1)
        with blamed(self.measure, "weights"):
            weights = np.array(self.measure.weights(npv.copy(), self.probability.copy()), float)
            if weights.shape != npv.shape:
                raise InputError(
                    f"weights has shape {weights.shape}; give one for each scenario, {npv.shape}"
                )
            if not (weights.min() >= -1e-9 and abs(weights.sum() - 1) <= 1e-6):
                raise InputError(
                    f"its weights sum to {weights.sum():.6g} and the least is {weights.min():.3g}; "
                    "give probabilities, which are 0 or more and sum to 1"
                )
            weights = weights.clip(0) / weights.clip(0).sum()
            rounding = 1e-6 * np.ptp(npv) + 1e-9 * np.abs(npv).max()
            if cuts is not None and ((cuts - weights) @ npv < -rounding).any():
                raise InputError(
                    "it is not coherent, so no bound would hold: weights that it gave for other "
                    "NPVs give these a lower mean than their own do. Give the worst weights of "
                    "one fixed set"
                )
        return weights

    def value(self, npv: np.ndarray) -> float:
        """The measure's own account of it, which must be the mean under its weights."""
        if _all_alike(npv):
            return float(npv[0])
        with blamed(self.measure, "value"):
            own = float(self.measure.value(npv.copy(), self.probability.copy()))
        mean = self.weights(npv) @ npv
        if not (is_ours(self.measure) or abs(own - mean) <= 1e-6 * np.abs(npv).max()):
            raise InputError(
                f"{described(self.measure)}: its value is {own:,.2f} where its weights give "
                f"{mean:,.2f}; correct one, or remove the method value"
            )
        return own

    def require_coherent(self) -> None:
        rng, cuts = np.random.default_rng(0), self.centre[None]
        for scale in np.geomspace(1, 1e10, _PROBES):
            npv = scale * (rng.standard_normal(len(self.probability)) + rng.normal(0, 5))
            cuts = np.vstack([cuts, self.weights(npv, cuts)])
            self.value(npv)

    @cached_property
    def centre(self) -> np.ndarray:
        """(scenario,) a first cut that favours none: the mean as each takes each rank in turn."""
        ranks = np.arange(float(count := len(self.probability)))
        return np.mean([self.weights(np.roll(ranks, k)) for k in range(count)], axis=0).clip(1e-12)

    @cached_property
    def least(self) -> np.ndarray:
        """(scenario,) the weight of each when it alone is best, which is the least it can have."""
        return np.array([self.weights(best) @ best for best in np.eye(len(self.probability))])


def _all_alike(npv: np.ndarray) -> bool:
    return bool(np.ptp(npv) <= 1e-12 * np.abs(npv).max())


@dataclass(frozen=True)
class CVaR(RiskMeasure):
    """(1 − weight) × the mean NPV + weight × the mean of the worst `tail` of the scenarios."""

    weight: float = 1.0
    tail: float = 0.1

    def __post_init__(self) -> None:
        if not (0 <= self.weight <= 1 and 0 < self.tail <= 1):
            raise InputError("CVaR's weight is from 0 to 1, and its tail above 0 to 1")

    def weights(self, npv: np.ndarray, probability: np.ndarray) -> np.ndarray:
        order, worst = np.argsort(npv, kind="stable"), np.empty_like(probability)
        worst[order] = np.diff(np.minimum(probability[order].cumsum() / self.tail, 1), prepend=0)
        return probability + self.weight * (worst - probability)

    def value(self, npv: np.ndarray, probability: np.ndarray) -> float:
        """In the form of Rockafellar and Uryasev (2000), unless a subclass has its own weights."""
        if type(self).weights is not CVaR.weights:
            return super().value(npv, probability)
        cvar = (npv - (npv[:, None] - npv).clip(0) @ probability / self.tail).max()
        return float((1 - self.weight) * npv @ probability + self.weight * cvar)


@dataclass(frozen=True)
class Aversion(CVaR):
    """CVaR under its first name, and with no weight unless one is given."""

    weight: float = 0.0
    tail: float = 1.0

    def reweighted(self, probability: np.ndarray, values: np.ndarray) -> np.ndarray:
        return super().weights(values, probability)

    def weights(self, npv: np.ndarray, probability: np.ndarray) -> np.ndarray:
        return self.reweighted(probability, npv)
