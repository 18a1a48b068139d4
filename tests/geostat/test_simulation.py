import gstools
import numba
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, truncnorm

from pithedge_geostat import (
    Axes,
    DataError,
    Grid,
    Search,
    Simulator,
    Structure,
    Variogram,
    accuracy,
    reproduction,
    simulate_gaussian,
)
from pithedge_geostat.grid import Targets
from pithedge_geostat.simulation.fields import Field
from pithedge_geostat.simulation.imputation import Imputation

XYZ = ["x", "y", "z"]
MODEL = Variogram([Structure("spherical", 0.9, (50, 30, 20))], 0.1, Axes(60, 10))
GRID = Grid((0, 0, 0), (20, 20, 20), (15, 15, 3))


@pytest.fixture(scope="module")
def deposit(scattered, gaussian_at):
    """Two correlated grades, of which the first is zero in half the samples."""
    samples = scattered(900, extent=(300, 300, 60))
    first, own = gaussian_at(samples[XYZ].to_numpy(), MODEL, np.random.default_rng(2), 2)
    return samples.assign(cu=np.maximum(first, 0) ** 1.5, ni=np.exp(0.4 * first + 0.3 * own))


@pytest.fixture(scope="module")
def simulator(deposit):
    return Simulator(deposit, ["cu", "ni"], variograms={"cu_scores": MODEL, "ni_scores": MODEL})


@pytest.mark.parametrize(
    ("shape", "scale"), [("spherical", 1), ("exponential", 3), ("gaussian", (12 / np.pi) ** 0.5)]
)
def test_free_fields_have_the_variogram_of_gstools_fields(shape, scale):
    rng, model = np.random.default_rng(0), Variogram([Structure(shape, 2, 10)])
    lags = np.array([0, 1, 3, 6, 20])
    xyz = (rng.uniform(0, 3000, (1500, 1, 3)) + lags[:, None] * [0.6, 0, 0.8]).reshape(-1, 3)
    ours = np.array([Field.draw(model, rng).at(xyz) for _ in range(4)]).reshape(-1, 5)
    # In 3D this is the spherical model, with a spectrum in closed form and not a numerical one.
    name = "HyperSpherical" if shape == "spherical" else shape.title()
    same = getattr(gstools, name)(dim=3, var=2, len_scale=10 / scale)
    theirs = gstools.SRF(same, seed=1)(xyz.T).reshape(-1, 5)
    ours, theirs = (((f - f[:, :1]) ** 2).mean(axis=0) / 2 for f in (ours, theirs))
    np.testing.assert_allclose(ours, same.variogram(lags), rtol=0.07)
    np.testing.assert_allclose(ours, theirs, rtol=0.2)


def test_a_field_on_a_grid_is_the_same_field_as_at_points_in_utm_coordinates():
    grid = Grid((512_000, 7_654_000, 900), (7, 5, 3), (40, 9, 5))
    places = Targets(grid.where(np.random.default_rng(0).random(len(grid)) < 0.5))
    field = Field.draw(MODEL, np.random.default_rng(1))
    for task in places.tile_members():
        points = (places.centres[task[1], None] + places.offsets).reshape(-1, 3)
        np.testing.assert_allclose(
            field.on(places.tile(*task)).ravel(), field.at(points), atol=1e-3
        )


@pytest.mark.parametrize("blocks", [False, True])
def test_realisations_have_the_exact_conditional_mean_and_covariance(scattered, blocks):
    samples, count = scattered(12, extent=(60, 40, 20)), 2000
    grid = Grid((0, 0, 0), (15, 20, 20), (4, 2, 1), (2, 2, 1) if blocks else (1, 1, 1))
    drawn = simulate_gaussian(samples, "cu", grid, MODEL, count, mean=1.0).to_numpy()
    offsets = [(x, y, 0) for x in (-3.75, 3.75) for y in (-5, 5)] if blocks else [(0, 0, 0)]
    points, xyz = (grid.centroids[:, None] + offsets).reshape(-1, 3), samples[XYZ].to_numpy()
    across = 1 - MODEL(xyz[:, None] - points)
    weights = np.linalg.solve(1 - MODEL(xyz[:, None] - xyz), across)
    prior = 1 - MODEL(points[:, None] - points) - blocks * MODEL.nugget * np.eye(len(points))
    average = np.kron(np.eye(8), np.full(len(offsets), 1 / len(offsets)))
    mean = average @ (1 + (samples["cu"] - 1) @ weights)
    covariance = average @ (prior - across.T @ weights) @ average.T
    variance = covariance.diagonal()
    assert (np.abs(drawn.mean(axis=0) - mean) < 4 * np.sqrt(variance / count)).all()
    error = np.sqrt((np.outer(variance, variance) + covariance**2) / count)
    assert (np.abs(np.cov(drawn.T) - covariance) < 4 * error).all()


def test_realisations_honour_every_sample_even_the_tied_ones(simulator, deposit):
    drawn = simulator.simulate(deposit, 3)
    for grade in ("cu", "ni"):
        np.testing.assert_allclose(drawn[grade], np.tile(deposit[grade], (3, 1)), atol=2e-3)


def test_the_zeros_the_histogram_and_the_correlation_come_back(simulator, deposit, scattered):
    drawn = simulator.simulate(scattered(2000, 5, (300, 300, 60)), 10)
    cu, ni = (drawn[grade].to_numpy().ravel() for grade in ("cu", "ni"))
    assert (cu == 0).mean() == pytest.approx((deposit["cu"] == 0).mean(), abs=0.03)
    shares = [0.1, 0.5, 0.9]
    np.testing.assert_allclose(np.quantile(ni, shares), deposit["ni"].quantile(shares), rtol=0.06)
    assert np.corrcoef(cu, ni)[0, 1] == pytest.approx(deposit["cu"].corr(deposit["ni"]), abs=0.06)


def test_the_checks_pass_the_true_variogram_and_catch_a_wrong_one(simulator, deposit):
    wrong = Variogram([Structure("spherical", 1, 400)], 0.001)
    sure = Simulator(deposit, "ni", variograms={"ni_scores": wrong})
    vague = Simulator(deposit, "ni", variograms={"ni_scores": Variogram(wrong.structures, 9)})

    def close_pairs(model):
        table = reproduction(model, GRID).variogram.query("grade == 'ni' and distance < 12")
        return (table["mean"] @ table["pairs"]) / (table["samples"] @ table["pairs"])

    assert close_pairs(simulator) == pytest.approx(1, abs=0.12)
    assert close_pairs(vague) > 1.3
    for grade in ("cu", "ni"):
        table = accuracy(simulator.ranks()[grade])
        np.testing.assert_allclose(table["holds"], table["interval"], atol=0.06)
    assert accuracy(sure.ranks()["ni"]).set_index("interval")["holds"][0.8] < 0.5


def test_a_realisation_depends_on_its_seed_and_number_alone(simulator, monkeypatch):
    many = simulator.simulate(GRID, 4, seed=3)["ni"]
    assert many.shape == (4, len(GRID))
    assert len(np.unique(many.to_numpy()[:, 0])) == 4
    assert not np.allclose(simulator.simulate(GRID, 1, seed=4)["ni"], many[:1])
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    np.testing.assert_array_equal(simulator.simulate(GRID, [2], seed=3)["ni"], many[2:3])


def test_the_order_in_which_a_mapper_does_the_work_changes_nothing(simulator):
    def backwards(work, tasks):
        return [work(task) for task in tasks[::-1]][::-1]

    assert simulator.simulate(GRID, 3, mapper=backwards).identical(simulator.simulate(GRID, 3))


def test_a_loose_score_has_its_truncated_conditional_law():
    samples = pd.DataFrame({"x": [0, 6, 15.0], "y": 0.0, "z": 0.0})
    xyz, rng = samples.to_numpy(), np.random.default_rng(0)
    sampler = Imputation(samples, MODEL, np.array([False, True, False]))
    bounds = np.array([[1.0, -np.inf, 0.4], [1.0, 0.2, 0.4]])
    drawn = np.array([sampler.draw(bounds, rng)[1] for _ in range(2000)])
    precision = np.linalg.inv(1 - MODEL(xyz[:, None] - xyz))[1]
    mean, deviation = -precision @ [1, 0, 0.4] / precision[1], precision[1] ** -0.5
    law = truncnorm(-np.inf, (0.2 - mean) / deviation, mean, deviation)
    assert (drawn.mean(), drawn.std()) == pytest.approx((law.mean(), law.std()), abs=0.025)


def test_a_grades_given_variogram_decides_that_of_its_scores(scattered):
    samples = scattered(300)
    samples["cu"] = np.exp(norm.ppf((np.arange(300) + 0.5) / 300))
    scores = Simulator(samples, "cu", variograms={"cu": MODEL}).variograms["cu_scores"]
    lags = MODEL.axes.vectors * [[20], [12], [8]]
    assert scores.axes == MODEL.axes
    np.testing.assert_allclose(1 - np.expm1(1 - scores(lags)) / np.expm1(1), MODEL(lags), atol=0.05)


def test_simulated_contacts_honour_the_log_and_make_tonnage_uncertain(deposit):
    ore = (deposit["cu"] > 0).to_numpy()
    samples = deposit.assign(domain=np.where(ore, "ore", "waste"))
    given = {"ore/cu_scores": MODEL, "ore/contact": MODEL}
    simulator = Simulator(samples, "cu", variograms=given, search=Search(16))
    logged = simulator.simulate(samples, 2)
    np.testing.assert_array_equal(logged["domain"], np.tile(~ore, (2, 1)))
    share = (simulator.simulate(GRID, 6)["domain"] == 0).mean("block")
    assert share.std() > 0.003
    assert share.mean() == pytest.approx(ore.mean(), abs=0.06)
    west = GRID.centroids[:, 0] < 100
    fixed = simulator.simulate(GRID, 2, fixed_domains=np.where(west, "ore", "waste"))
    np.testing.assert_array_equal(fixed["cu"] > 0, np.tile(west, (2, 1)))


def test_a_misnamed_variogram_and_no_realisations_are_refused(deposit, simulator):
    with pytest.raises(DataError, match="no variogram is called cu_score; the names here are"):
        Simulator(deposit, "cu", variograms={"cu_scores": MODEL, "cu_score": MODEL})
    with pytest.raises(DataError, match="at least one realisation"):
        simulator.simulate(GRID, 0)
