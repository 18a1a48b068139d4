"""How far the default grid reaches, and which of its blocks are graded."""

import logging

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from pithedge.errors import InputError
from pithedge_experiments.config.deposit import DepositConfig
from pithedge_experiments.config.geostat import GeostatConfig
from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.orebody.sampling import sample_deposit

COPPER = {"block_size": [10, 10, 10], "density": 2.7, "grades": {"cu": {"unit": "%"}}}


@pytest.fixture
def patches(pytestconfig):
    study = pytestconfig.rootpath / "tests/faults/patches-of-close-drilling/study.yaml"
    return load_orebody_config(study).deposit


@pytest.fixture
def rich_in_the_east(tmp_path):
    """Holes 100 m deep and 40 m apart. The two eastern lines are rich."""
    x, y, z = np.mgrid[5:330:40, 5:210:40, 2.5:100:5].reshape(3, -1)
    pd.DataFrame({"x": x, "y": y, "z": z, "cu": 0.1 + (x > 280)}).to_csv(tmp_path / "s.csv")
    return COPPER | {"samples": tmp_path / "s.csv"}


def sampled(deposit, **geostat):
    return sample_deposit(DepositConfig.model_validate(deposit), GeostatConfig(**geostat), 0)


def test_close_patches_do_not_grade_the_ground_between_them(patches, caplog):
    with caplog.at_level(logging.INFO):
        sampling = sampled(patches)
    distance = cdist(sampling.grid.centroids, sampling.samples[["x", "y", "z"]]).min(axis=1)
    assert distance[sampling.graded].max() < 20
    assert sampling.graded[distance < 7].all()
    assert "max_distance is 8 to 11 m" in caplog.text


def test_the_stationary_model_has_the_releases_grid_and_distance(patches, caplog):
    with caplog.at_level(logging.INFO):
        sampling = sampled(patches, model="stationary")
    assert (len(sampling.grid), sampling.far.any()) == (24_576, False)
    assert "max_distance is 505" in caplog.text


def test_the_default_grid_holds_the_cone_of_every_rich_sample_and_little_more(rich_in_the_east):
    sampling = sampled(rich_in_the_east, far_ground="estimated", max_distance=30)
    centroids, samples = sampling.grid.centroids, sampling.samples
    low, high = centroids.min(axis=0), centroids.max(axis=0)
    assert 325 + 30 + 100 < high[0] < 325 + 200
    assert low[1] < 5 - 30 - 100
    assert low[0] == 5
    distance = cdist(centroids, samples[["x", "y", "z"]]).min(axis=1)
    assert (sampling.far == (distance > 30)).all()
    assert distance[sampling.graded].max() <= 30


def test_a_margin_surrounds_a_synthetic_deposit_with_barren_rock():
    deposit = COPPER | {"synthetic": {"shape": [8, 6, 3], "holes": 9}}
    plain, wide = sampled(deposit), sampled(deposit | {"margin": 15})
    assert wide.grid.shape == (12, 10, 3)
    assert np.array_equal(wide.grid.centroids[wide.graded], plain.grid.centroids[plain.graded])
    truth = np.zeros((3, 10, 12))
    truth[:, 2:-2, 2:-2] = plain.truth["cu"].to_numpy().reshape(3, 6, 8)
    assert np.array_equal(wide.truth["cu"], truth.ravel())


@pytest.mark.parametrize("margin", [1e6, 1e300])
def test_a_margin_that_is_too_wide_is_refused_by_name(rich_in_the_east, margin):
    with pytest.raises(InputError, match=r"deposit\.margin"):
        sampled(rich_in_the_east | {"margin": margin})
