"""The model that carries its own doubt, against ground whose make-up is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from pithedge_geostat import Axes, Grid, Simulator, Structure, Variogram, krige
from pithedge_geostat.diagnostics.left_out import left_out_groups
from pithedge_geostat.domains.fold import Fold
from pithedge_geostat.domains.shell import parting_grade
from pithedge_geostat.simulation.expectation import Expectation
from pithedge_geostat.simulation.imputation import Imputation
from pithedge_geostat.simulation.trend_population import FIRST_UNPAIRED
from pithedge_geostat.variography.deviance import Covariance, deviance
from pithedge_geostat.variography.segments import Segments
from pithedge_geostat.variography.trend import broad_drift
from pithedge_geostat.variography.trend_catalogue import TrendCatalogue

XYZ = ["x", "y", "z"]
SHORT = Variogram([Structure("exponential", 0.8, 25)], 0.2)


def drilled(count=6, depth=8, seed=0):
    """Vertical holes 40 apart, with a sample every 5."""
    plan = np.indices((count, count)).reshape(2, -1).T * 40.0 + 20
    plan += np.random.default_rng(seed).uniform(-8, 8, plan.shape)
    holes = pd.DataFrame(plan, columns=["x", "y"]).rename_axis("hole").reset_index()
    return holes.merge(pd.DataFrame({"z": np.arange(depth) * 5 + 2.5}), how="cross")


@pytest.fixture(scope="module")
def sloping(gaussian_at):
    """Grades that rise eightfold from west to east."""
    samples = drilled()
    noise = gaussian_at(samples[XYZ].to_numpy(), SHORT, np.random.default_rng(1))
    return samples.assign(cu=0.1 * 8 ** (samples["x"] / 240) * np.exp(0.25 * noise))


@pytest.fixture(scope="module")
def simulator(sloping):
    return Simulator(sloping, "cu", model="trend")


def test_beyond_the_holes_grades_follow_the_trend_and_grow_less_sure(sloping, simulator):
    line = pd.DataFrame({"x": [-100, 230, 340], "z": 20.0})
    points = line.merge(pd.DataFrame({"y": np.arange(0, 240, 12.0)}), how="cross")
    west, edge, east = simulator.simulate(points, 60)["cu"].to_numpy().reshape(60, 3, -1).mean(2).T
    mean, edges = sloping["cu"].mean(), sloping.groupby(sloping["x"] // 40)["cu"].mean().to_numpy()
    assert west.mean() < (edges[0] + mean) / 2 < (edges[-1] + mean) / 2 < east.mean()
    assert east.std() > 1.5 * edge.std()
    trend = Expectation(simulator).grade("", "cu")
    kriged = krige(sloping, "cu", points, SHORT, mean=0.0, trend=trend)["estimate"].to_numpy()
    assert kriged.reshape(3, -1).mean(axis=1)[::2] == pytest.approx([west.mean(), east.mean()], 0.2)


def test_every_realisation_honours_the_samples_and_some_exceed_them(sloping, simulator):
    drawn = simulator.simulate(sloping[XYZ], 3)["cu"].to_numpy()
    np.testing.assert_allclose(drawn, np.tile(sloping["cu"], (3, 1)), rtol=2e-3)
    beside = simulator.simulate(sloping[XYZ] + [15, 15, 0], 20)["cu"]
    assert sloping["cu"].max() < beside.max() < 2 * sloping["cu"].max()


def test_rounding_cannot_tip_the_fit(sloping, simulator):
    for seed in range(2):
        jitter = 1 + 1e-13 * np.random.default_rng(seed).standard_normal((len(sloping), 4))
        rounded = sloping.assign(**(sloping[[*XYZ, "cu"]] * jitter))
        assert Simulator(rounded, "cu", model="trend").variograms == simulator.variograms


def test_the_fit_finds_a_dipping_anisotropy(gaussian_at):
    true = Variogram([Structure("gaussian", 0.9, (160, 160, 15))], 0.1, Axes(90, 25))
    samples = drilled(depth=16)
    samples["cu"] = np.exp(gaussian_at(samples[XYZ].to_numpy(), true, np.random.default_rng(0)))
    fitted = Simulator(samples, "cu", model="trend").variograms["cu_scores"]
    assert abs(fitted.axes.vectors[2] @ true.axes.vectors[2]) > np.cos(np.radians(5))


def test_the_likelihood_of_a_few_samples_is_the_exact_one():
    samples, values = drilled(2, 3), np.random.default_rng(0).standard_normal(12)
    model, xyz = Variogram([Structure("exponential", 0.8, 90)], 0.2), samples[XYZ].to_numpy()
    segments = Segments(samples, model)
    parameters = np.array([0.8, 0, 0, *[90**-2, 0, 0, 90**-2, 0, 90**-2] * 2])
    plain = Covariance(parameters, np.zeros(len(segments.lags)), np.array([1.0, 0, -1, 0, 0]), 0.0)
    cost, _ = deviance(segments.groups, values, plain, False)
    exact = multivariate_normal(cov=1 - model(xyz[:, None] - xyz)).logpdf(values)
    assert cost == pytest.approx(-exact - 6 * np.log(2 * np.pi))


def test_the_slopes_of_the_likelihood_are_its_finite_differences():
    samples, rng = drilled(3), np.random.default_rng(0)
    segments, values = Segments(samples, SHORT), rng.standard_normal(len(samples))
    start = np.array([0.3, 0.4, 0.1, *np.tile([3, 1, 1, 2, -1, 9], 2) * 1e-4])
    drift, link = 1 - SHORT(segments.lags / 9), np.array([1, -0.5, -0.2, -0.2, -0.1])

    def at(parameters):
        return deviance(segments.groups, values, Covariance(parameters, drift, link, 0.5), True)

    steps = np.diag(1e-4 * start)
    differences = [(at(start + step)[0] - at(start - step)[0]) / (2 * step.sum()) for step in steps]
    assert at(start)[1].sum(axis=0) == pytest.approx(differences, rel=1e-4)


def test_scores_inside_a_smooth_body_reach_their_exact_depth():
    line = pd.DataFrame({"x": np.arange(40.0), "y": 0.0, "z": 0.0})
    model, rng = Variogram([Structure("gaussian", 0.997, 60)], 0.003), np.random.default_rng(0)
    xyz, bounds = line.to_numpy(), np.tile([[0.0], [np.inf]], 40)
    free = rng.multivariate_normal(np.zeros(40), 1 - model(xyz[:, None] - xyz), 20_000)
    exact = free[(free > 0).all(axis=1)].mean()
    sampler = Imputation(line, model, np.ones(40, bool), 0.97)
    assert np.mean([sampler.draw(bounds, rng) for _ in range(800)]) == pytest.approx(exact, 0.05)


def test_pairs_give_a_surer_mean_and_the_same_spread(simulator):
    grid = Grid((20, 20, 0), (20, 20, 10), (10, 10, 4), (2, 2, 1))
    paired, single = (
        np.log(simulator.simulate(grid, range(first, first + 40))["cu"].to_numpy())
        for first in (0, FIRST_UNPAIRED)
    )
    assert paired.std(axis=0).mean() == pytest.approx(single.std(axis=0).mean(), rel=0.1)
    of_two = [(drawn[::2] + drawn[1::2]).std(axis=0).mean() for drawn in (paired, single)]
    assert of_two[0] < 0.3 * of_two[1]


def test_left_out_groups_pass_a_fair_model_and_expose_one_that_is_too_sure(sloping, simulator):
    too_sure = Simulator(sloping, "cu", variograms={"cu_scores": SHORT})
    assert left_out_groups(simulator)["held"].mean() >= 0.65
    assert left_out_groups(too_sure)["held"].mean() < 0.55


def test_the_drift_of_a_long_pattern_follows_it_and_is_written_in_plain_numbers():
    written = broad_drift(drilled().query("y < 80")).to_dict()
    assert written["azimuth"] == pytest.approx(90, abs=5)
    assert type(written["azimuth"]) is float  # YAML refuses NumPy's


def test_only_two_populations_are_parted():
    rng = np.random.default_rng(0)
    waste, ore = rng.lognormal(np.log([[0.03], [1.2]]), 0.4, (2, 900))
    assert waste.max() < parting_grade(np.append(waste, ore[:100])) < ore.min()
    assert [parting_grade(rng.lognormal(0, spread, 1000)) for spread in (0.3, 1, 2)] == [None] * 3


def layer(xyz, amplitude=25):
    middle = 50 + amplitude * np.sin(xyz[:, 0] / 45)
    return np.where(abs(xyz[:, 2] - middle) < 8, 1.0, 0.02)


def test_a_folded_layer_is_found_and_followed_between_the_holes():
    samples, grid = drilled(depth=20), Grid((20, 20, 0), (10, 20, 5), (20, 10, 20), (1, 1, 2))
    xyz = samples[XYZ].to_numpy()
    assert Fold.if_plain(samples.assign(cu=layer(xyz, 0)), "cu") is None
    samples["cu"] = layer(xyz)
    fold, flat = (
        Fold.if_plain(samples, "cu"),
        Variogram([Structure("spherical", 1, (150, 150, 15))]),
    )
    errors = [
        (krige(known, "cu", blocks, flat)["estimate"] - layer(grid.centroids)).std()
        for known, blocks in ((samples, grid), (fold.samples(samples), fold.grid(grid)))
    ]
    assert errors[1] < 0.6 * errors[0]
    drawn = Simulator(fold.samples(samples), "cu", variograms={"cu_scores": flat})
    mean = drawn.simulate(fold.grid(grid), 5)["cu"].mean("realisation")
    assert (mean - layer(grid.centroids)).std() < 0.7 * errors[0]


def test_grades_that_fade_towards_a_contact_do_so_in_the_realisations():
    samples = drilled(depth=12)
    middle = 30 + 12 * np.sin(samples["x"] / 50 + samples["y"] / 35)
    noise = np.random.default_rng(0).lognormal(0, 0.2, len(samples))
    samples["cu"] = (2 - abs(samples["z"] - middle) / 8).clip(0.03) * noise
    samples["domain"] = pd.Categorical(np.where(samples["cu"] > 0.15, "ore", "waste"))
    twin = drilled(depth=12)[XYZ].query("x < 200 and y < 200") + np.array([20, 20, 0])
    drawn = Simulator(samples, "cu", model="trend").simulate(twin, 10)
    grades, ore = (v.reshape(-1, 12) for v in (drawn["cu"].values, drawn["domain"].values == 0))
    inner = ore[:, 1:-1] & ore[:, :-2] & ore[:, 2:]
    edge = ore[:, 1:-1] & ~inner
    assert grades[:, 1:-1][edge].mean() < 0.6 * grades[:, 1:-1][inner].mean()


def test_ground_that_is_barren_but_for_one_hole_has_a_variogram_and_a_trend():
    samples = pd.DataFrame(np.indices((6, 6, 8)).reshape(3, -1).T * [40, 40, 5.0], columns=XYZ)
    samples["hole"] = samples.index // 8
    samples["cu"] = (samples["hole"] == 14) * (samples["z"] + 2.5) / 100
    catalogue = TrendCatalogue({})
    variance = samples["cu"].var(ddof=0)
    assert catalogue.of("cu", samples, "cu").sill == pytest.approx(variance, rel=0.01)
    assert 0 < catalogue.fits()["cu"].drift.sill < 0.01 * variance
