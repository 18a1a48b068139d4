import gstools
import numpy as np
import pandas as pd
import pytest

from pithedge_geostat import (
    Axes,
    DataError,
    Structure,
    Variogram,
    experimental_variogram,
    fit_variogram,
)

HALF = 0.5**0.5


@pytest.mark.parametrize(
    ("axes", "major", "semi"),
    [
        (Axes(), (0, 1, 0), (1, 0, 0)),
        (Axes(90), (1, 0, 0), (0, 1, 0)),
        (Axes(45), (HALF, HALF, 0), (HALF, -HALF, 0)),
        (Axes(90, 45), (HALF, 0, -HALF), (0, 1, 0)),
        (Axes(0, 0, 45), (0, 1, 0), (HALF, 0, -HALF)),
    ],
)
def test_angles_put_the_ranges_on_known_axes(axes, major, semi):
    model = Variogram([Structure("spherical", 1, (100, 40, 10))], axes=axes)
    halfway = np.array([major, semi, np.cross(major, semi)]) * [[50], [20], [5]]
    np.testing.assert_allclose(model(halfway), 11 / 16)


@pytest.mark.parametrize("shape", ["spherical", "exponential", "gaussian"])
def test_ranges_are_practical_ones(shape):
    model = Variogram([Structure(shape, 1, 30)])
    assert model([30, 0, 0]) == pytest.approx(1 if shape == "spherical" else 0.95, abs=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_angles_survive_a_trip_through_vectors_and_a_config(seed):
    axes = Axes(*np.random.default_rng(seed).uniform([0, -90, -180], [360, 90, 180]))
    again = Axes.from_vectors(axes.vectors)
    np.testing.assert_allclose(np.abs(again.vectors @ axes.vectors.T), np.eye(3), atol=1e-9)
    model = Variogram([Structure("gaussian", 2, (3, 2, 1))], 0.5, axes)
    assert Variogram.from_dict(model.to_dict()) == model


def test_all_the_pairs_give_the_semivariance_that_gstools_finds(scattered):
    samples = scattered(150)
    seen = experimental_variogram(samples, "cu", max_lag=30)
    _, gamma, pairs = gstools.vario_estimate(
        samples[["x", "y", "z"]].to_numpy().T, samples["cu"], [0, 30], return_counts=True
    )
    assert seen.pairs.sum() == pairs[0]
    assert np.average(seen.semivariance, weights=seen.pairs) == pytest.approx(gamma[0])


def test_a_direction_sees_only_its_own_pairs():
    samples = pd.DataFrame(np.indices((9, 9, 9)).reshape(3, -1).T * 1.0, columns=["x", "y", "z"])
    seen = experimental_variogram(samples.assign(cu=samples["z"]), "cu", max_lag=3.1)
    assert not seen.along(90, tolerance=5)["semivariance"].any()
    np.testing.assert_allclose(seen.along(0, 90, tolerance=5)["semivariance"], [0.5, 2, 4.5])


def test_a_dipping_anisotropy_is_found_from_skewed_grades(scattered, gaussian_at):
    truth = Variogram([Structure("spherical", 0.9, (90, 40, 14))], 0.1, Axes(120, 25, 15))
    samples = scattered(1500, extent=(160, 160, 70))
    scores = gaussian_at(samples[["x", "y", "z"]].to_numpy(), truth, np.random.default_rng(1))
    samples["cu"] = np.exp(scores)
    model = fit_variogram(samples, "cu")
    alignment = np.abs((model.axes.vectors * truth.axes.vectors).sum(axis=1))
    assert np.degrees(np.arccos(alignment)).max() < 15
    assert model.sill == pytest.approx(samples["cu"].var(), rel=0.01)
    lags = truth.axes.vectors * [[30], [13], [5]]
    lognormal = 1 - np.expm1(1 - truth(lags)) / np.expm1(1)
    np.testing.assert_allclose(model(lags) / model.sill, lognormal, atol=0.1)


def test_given_axes_are_kept_and_the_unit_of_length_changes_nothing(scattered):
    samples = scattered(150).assign(z=0.0)
    samples["cu"] = 3 + np.sin(samples["x"] / 9) + np.sin(samples["y"] / 20) + samples["cu"] / 9
    metres = fit_variogram(samples, "cu", axes=Axes(10))
    small = samples.assign(x=samples["x"] / 1000, y=samples["y"] / 1000)
    kilometres = fit_variogram(small, "cu", axes=Axes(10))
    assert metres.axes == Axes(10)
    lags = np.array([[5.0, 0, 0], [0, 20, 0]])
    np.testing.assert_allclose(kilometres(lags / 1000), metres(lags), rtol=0.02)


def test_too_few_samples_and_a_constant_grade_are_refused(scattered):
    with pytest.raises(DataError, match="cu has 5 samples, too few"):
        fit_variogram(scattered(5), "cu")
    with pytest.raises(DataError, match="cu is constant: all 50 samples are 2"):
        fit_variogram(scattered(50).assign(cu=2.0), "cu")
