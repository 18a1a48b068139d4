"""The ore's grade shell and its fold, as the config gives them or the samples show."""

import logging

import numpy as np
import pandas as pd

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.orebody.solids import with_solids
from pithedge_experiments.orebody.tables import DepositFile
from pithedge_geostat.domains.fold import Fold
from pithedge_geostat.domains.shell import parting_grade
from pithedge_geostat.errors import DataError
from pithedge_geostat.samples import FEWEST_SAMPLES
from pithedge_geostat.variography.trend_catalogue import TREND

log = logging.getLogger(__name__)


def with_shell(samples: pd.DataFrame, grades: list[str], geostat: GeostatConfig) -> pd.DataFrame:
    """With the column `domain`, if there is a shell, or there are solids."""
    if geostat.solids:
        return with_solids(samples, geostat)
    shell = geostat.shell or _plain_shell(samples, grades, geostat)
    return _shell(samples, *next(iter(shell.items()))) if shell else samples


def fold_of(samples: pd.DataFrame, deposit: DepositConfig, geostat: GeostatConfig) -> Fold | None:
    config, grade = geostat.fold, next(iter(deposit.grades))
    if config is None or config == "none":
        return _plain_fold(samples, grade, geostat) if config is None else None
    across = "xyz".index(config.across) if config.across else None
    try:
        if config.surface:
            points = DepositFile(config.surface, deposit, "fold", "xyz").frame("xyz")
            return Fold.through(points.to_numpy(), across)
        return Fold.of_ore(samples, grade, across)
    except DataError as error:
        raise InputError(f"geostat.fold: {error}; give more points as its surface") from None


def _plain_fold(samples: pd.DataFrame, grade: str, geostat: GeostatConfig) -> Fold | None:
    """Unless the config has directions of its own. Variograms with a trend came from a run."""
    own = geostat.variograms and not any(name.endswith(TREND) for name in geostat.variograms)
    settled = any([own, geostat.anisotropy, geostat.search.ranges, geostat.domains, geostat.solids])
    if settled or geostat.model == "stationary" or not (fold := Fold.if_plain(samples, grade)):
        return None
    log.info(
        f"the ore is one folded layer, so it was modelled unfolded along {'xyz'[fold.across]}; "
        "geostat.fold changes that"
    )
    return fold


def _plain_shell(
    samples: pd.DataFrame, grades: list[str], geostat: GeostatConfig
) -> dict[str, float] | None:
    """Unless the config has settled how the ground is modelled, by domains or by variograms."""
    own = geostat.variograms and not any("/" in name for name in geostat.variograms)
    settled = geostat.domains or geostat.grade_shell or geostat.contacts == "fixed" or own
    first = samples[grades[0]]
    if settled or geostat.model == "stationary" or first.isna().any():
        return None
    if not (threshold := parting_grade(first.to_numpy())):
        return None
    if samples[grades].groupby(first >= threshold).count().min(axis=None) < 3 * FEWEST_SAMPLES:
        return None
    log.info(
        f"the samples of {grades[0]} are plainly two populations, so they were parted at "
        f"{threshold:g} into the domains ore and waste; geostat.grade_shell changes that"
    )
    return {grades[0]: threshold}


def _shell(samples: pd.DataFrame, grade: str, threshold: float) -> pd.DataFrame:
    samples = samples.dropna(subset=grade)
    codes = (samples[grade] < threshold).to_numpy(int)
    if not np.ptp(codes):
        raise InputError(
            f"geostat.grade_shell: {threshold:g} does not part the samples of {grade}, which run "
            f"from {samples[grade].min():g} to {samples[grade].max():g}"
        )
    return samples.assign(domain=pd.Categorical.from_codes(codes, ["ore", "waste"]))
