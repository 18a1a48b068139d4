"""The orebody stage, from each kind of deposit."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from ruamel.yaml import YAML

from pithedge_experiments.config.load import load_orebody_config
from pithedge_experiments.orebody.checks import concerns
from pithedge_experiments.orebody_stage import configured_orebody
from pithedge_experiments.progress import silent
from pithedge_experiments.store.cache import Cache

EAST, NORTH = 512_000.125, 7_654_000.5
GRID = {"origin": [EAST, NORTH, 0], "shape": [14, 8, 5]}
MODEL = {"nugget": 0.1, "structures": [{"sill": 0.9, "ranges": [90, 90, 30]}]}


def write_config(folder, deposit, plan=3, test=2, **geostat):
    shared = {"block_size": [20, 20, 10], "density": 2.5, "grades": {"cu": {"unit": "%"}}}
    realisations = {"plan": plan, "test": test}
    study = {"deposit": shared | deposit, "geostat": geostat, "realisations": realisations}
    (folder / "study.yaml").write_text(json.dumps(study))
    return folder / "study.yaml"


def build(config):
    return configured_orebody(load_orebody_config(config), silent, Cache())


@pytest.fixture
def drilled(tmp_path):
    """Sixteen holes in the west, through barren till into gabbro. The ground is at 40."""
    rng = np.random.default_rng(0)
    x, y = np.indices((4, 4)).reshape(2, -1) * 40.0 + rng.uniform(15, 25, (2, 16))
    holes = ["=1+1", *(f"DH{i}" for i in range(1, 16))]
    collar = pd.DataFrame({"BHID": holes, "X": EAST + x, "Y": NORTH + y, "Z": 40})
    depth, hole = np.tile(np.arange(0, 40, 5), 16), np.repeat(np.arange(16), 8)
    till = depth < 5 + y[hole] / 8
    cu = np.exp(np.sin(x[hole] / 30) + depth / 40 + rng.normal(-1, 0.3, 128)) * ~till
    assay = pd.DataFrame({"BHID": np.array(holes)[hole], "FROM": depth, "TO": depth + 5})
    assay.assign(CU=cu, LITH=np.where(till, "OB", "GAB")).to_csv(tmp_path / "a.csv", index=False)
    collar.to_csv(tmp_path / "c.csv", index=False)
    return {"drillholes": {"collar": "c.csv", "assay": "a.csv"}, "grid": GRID}


def test_drillholes_give_blocks_evidence_and_variograms_to_paste(pithedge, tmp_path, drilled):
    config = write_config(tmp_path, drilled, cutoff={"cu": 0.5}, indicator_cutoffs=[1])
    assert pithedge("orebody", config, "--out", tmp_path / "out").status == 0
    blocks = xr.load_dataset(tmp_path / "out/blocks.nc")
    assert dict(blocks.sizes) == {"block": 14 * 8 * 4, "realisation": 5, "cutoff": 2}
    assert set(blocks["tonnes"].to_numpy()) == {10_000}
    far = blocks.isel(block=blocks["far"])
    assert far["x"].min() > EAST + 140
    assert blocks["far"][blocks["x"] > EAST + 220].all()
    assert not (far["cu"].any() or far["cu_sim"].any() or far["ore_probability"].any())

    samples = pd.read_csv(tmp_path / "out/geostat/samples.csv")
    assert samples["hole"][0] == "'=1+1"
    np.testing.assert_allclose(samples["y"][0], pd.read_csv(tmp_path / "c.csv")["Y"][0], rtol=1e-15)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    titles = set(re.findall("<strong>(.*?)</strong><span>", page))
    assert {"Accuracy plot", "Cross-validation", "Swaths", "Variogram reproduction"} <= titles

    pasted = YAML(typ="safe").load(tmp_path / "out/geostat/variograms.yaml")["geostat"]
    config = write_config(
        tmp_path, drilled, 1, 1, cutoff={"cu": 0.5}, indicator_cutoffs=[1], **pasted
    )
    again = build(config)
    xr.testing.assert_equal(
        again.blocks, blocks.isel(realisation=[0, 3]).assign_coords(realisation=[0, 1])
    )
    summary = again.files["geostat/summary.csv"].iloc[0]
    planned = blocks["cu_sim"][0][~blocks["far"]].mean().item()
    assert summary["realisation_mean"] == pytest.approx(planned, rel=1e-5)


@pytest.mark.parametrize("contacts", ["simulated", "fixed"])
def test_logged_domains_keep_grade_out_of_the_cover(tmp_path, drilled, contacts):
    (tmp_path / "topo.csv").write_text(f"x,y,z\n{EAST},{NORTH},50\n")
    deposit = drilled | {"density": {"ore": 3, "cover": 2}, "topography": "topo.csv"}
    names = ["ore/cu", "ore/contact", "ore/indicator"]
    config = write_config(
        tmp_path,
        deposit,
        domains={"ore": ["GAB"], "cover": ["OB"]},
        ore_domains=["ore"],
        contacts=contacts,
        variograms=dict.fromkeys(names, MODEL),
    )
    blocks = build(config).blocks
    assert blocks["z"].max() == 45
    near = blocks.isel(block=(blocks["x"] < EAST + 140) & (blocks["y"] > NORTH + 80))
    top, bottom = (near.isel(block=near["z"] == z) for z in (35, 5))
    assert (set(top["rock"].to_numpy()), set(bottom["rock"].to_numpy())) == ({"cover"}, {"ore"})
    assert top["cu_sim"].mean() < 0.1 * bottom["cu_sim"].mean()
    assert top["ore_probability"].mean() < 0.1 < 0.9 < bottom["ore_probability"].mean()
    assert bottom["tonnes"].mean() == pytest.approx(12_000, rel=0.02)
    assert bool(blocks["rock_sim"].std("realisation").any()) == (contacts == "simulated")


def test_a_synthetic_deposits_truth_lies_within_its_realisations(tmp_path):
    deposit = {"synthetic": {"shape": [16, 16, 5], "holes": 36}}
    blocks = build(write_config(tmp_path, deposit, 40, 0)).blocks
    low, high = blocks["cu_sim"].quantile([0.1, 0.9], "realisation").to_numpy()
    assert 0.7 < ((low <= blocks["cu_truth"]) & (blocks["cu_truth"] <= high)).mean() < 0.9
    assert xr.corr(blocks["cu"], blocks["cu_truth"]) > 0.8


def test_walker_lake_is_unbiased_and_calibrated_by_default(data, pytestconfig):
    blocks = build(pytestconfig.rootpath / "configs/walker-lake.yaml").blocks
    points = pd.read_csv(data / "walker_lake/truth.csv")
    truth = points.groupby([(points["Y"] - 1) // 10, (points["X"] - 1) // 10])["V"].mean().values
    assert blocks["v"].mean() == pytest.approx(truth.mean(), rel=0.07)
    assert blocks["v_sim"].mean() == pytest.approx(truth.mean(), rel=0.07)
    low, high = np.quantile(blocks["v_sim"], [0.1, 0.9], axis=0)
    assert 0.72 <= ((low <= truth) & (truth <= high)).mean() <= 0.9
    table = pd.DataFrame({"claimed": blocks["ore_probability"], "true": truth >= 300})
    fifths = table.groupby(np.minimum(5 * table["claimed"] // 1, 4)).mean()
    np.testing.assert_allclose(fifths["claimed"], fifths["true"], atol=0.1)


@pytest.mark.parametrize(
    ("rows", "grade", "geostat", "message"),
    [
        (4, None, {}, "cu has 4 samples, too few"),
        (40, 0.3, {}, "cu is constant"),
        (40, None, {"cutoff": {"cu": 30}}, "cut-off 30 is above every sample of cu"),
        (40, None, {"grade_shell": {"cu": 30}}, "30 does not part the samples"),
        (40, None, {"domains": {"ore": ["a"]}}, "s.csv has no column rock"),
        (40, None, {"variograms": {"copper": MODEL}}, "no variogram is called copper"),
        (40, 250, {}, "s.csv line 2: cu is 250 %"),
    ],
)
def test_unusable_samples_get_a_message(pithedge, tmp_path, rows, grade, geostat, message):
    table = pd.DataFrame(np.random.default_rng(0).random((rows, 3)), columns=["x", "y", "cu"])
    (table * [200, 200, 1]).assign(cu=grade or table["cu"]).to_csv(tmp_path / "s.csv", index=False)
    config = write_config(tmp_path, {"samples": "s.csv"}, **geostat)
    ran = pithedge("orebody", config, "--out", tmp_path / "out")
    assert ran.status == 2
    assert message in ran.err


def test_a_ready_model_takes_realisations_in_natural_order_and_plans_on_the_first(tmp_path):
    (tmp_path / "b.csv").write_text(
        "xc,yc,zc,sg,cu_10,cu_2,cu_1\n10,10,5,3,9,2,1\n30,10,5,,,,\n50,10,5,0,1,1,1\n"
    )
    deposit = {"blocks": "b.csv", "grades": {"cu": {"unit": "%", "realisations": "cu_*"}}}
    blocks = build(write_config(tmp_path, deposit, 2, 1, cutoff={"cu": 2})).blocks
    assert blocks["cu_sim"].to_numpy().tolist() == [[1, 0], [2, 0], [9, 0]]
    assert blocks["cu"].to_numpy().tolist() == [1.5, 0]
    assert blocks["ore_probability"].to_numpy().tolist() == [0.5, 0]
    assert blocks["tonnes"].to_numpy().tolist() == [12_000, 10_000]


def test_only_figures_that_are_out_of_line_raise_a_concern():
    sound = {"grade": "cu", "holds_80": 0.8, "estimate_mean": 1.0, "realisation_mean": 1.1}
    sound |= {"variogram_ratio": np.nan, "groups": 20, "groups_held": 13}
    faults = [{}, {"holds_80": 0.6}, {"realisation_mean": 0.7}, {"variogram_ratio": 2}]
    found = concerns(pd.DataFrame(sound | fault for fault in [*faults, {"groups_held": 12}]))
    expected = ["understated", "average 0.7", "2.00 times", "12 of 20 groups"]
    for sentence, words in zip(found, expected, strict=True):
        assert words in sentence


def test_classes_follow_the_drill_spacing(tmp_path, drilled):
    classes = {"measured": 30, "indicated": 48}
    config = write_config(tmp_path, drilled, 0, 0, classes=classes, variograms={"cu": MODEL})
    blocks = build(config).blocks.to_dataframe()
    samples = build(config).files["geostat/samples.csv"].groupby("hole")[["x", "y"]].first()
    apart = np.linalg.norm(blocks[["x", "y"]].to_numpy()[:, None] - samples.to_numpy(), axis=2)
    spacing = np.sqrt(2) * np.sort(apart)[:, :3].mean(axis=1)
    inside = blocks["x"].between(EAST + 25, EAST + 135) & blocks["y"].between(
        NORTH + 25, NORTH + 135
    )
    assert set(blocks["class"][inside & (spacing > 31) & (spacing < 46)]) == {"indicated"}
    assert set(blocks["class"][spacing > 48]) == {"inferred"}
    assert blocks["extrapolated"][blocks["x"] > EAST + 175].all()
    assert not blocks["extrapolated"][inside].any()


def test_metal_far_outside_the_drilling_is_warned_of(tmp_path, drilled, caplog):
    drilled["grid"] = GRID | {"origin": [EAST - 120, NORTH, 0]}
    build(write_config(tmp_path, drilled, 0, 0, variograms={"cu": MODEL}))
    assert "is extrapolated" not in caplog.text
    build(
        write_config(
            tmp_path,
            drilled,
            0,
            0,
            variograms={"cu": MODEL},
            far_ground="estimated",
            cutoff={"cu": 0.2},
        )
    )
    assert re.search(
        r"\d+% of the cu in the ore, in [\d.]+ of its [\d.]+ Mt, is extra", caplog.text
    )


def test_far_ground_keeps_its_cover_on_top(tmp_path, drilled):
    config = write_config(tmp_path, drilled, 0, 0, domains={"fresh": ["GAB"], "cover": ["OB"]})
    far = build(config).blocks.to_dataframe().query("far").groupby("z")["rock"].agg(set)
    assert (far[35], far[5]) == ({"cover"}, {"fresh"})


def test_density_is_kriged_from_its_own_samples(tmp_path, drilled):
    assay = pd.read_csv(tmp_path / "a.csv")
    pieces = assay[["BHID", "FROM"]].assign(TO=assay["FROM"] + 0.2, SG=2 + assay["FROM"] / 40)
    pieces.to_csv(tmp_path / "d.csv", index=False)
    deposit = drilled | {
        "density": "samples",
        "drillholes": drilled["drillholes"] | {"density": "d.csv"},
    }
    blocks = build(write_config(tmp_path, deposit, 0, 0, grade_shell="none")).blocks.to_dataframe()
    near = blocks.query("not extrapolated")
    np.testing.assert_allclose(near["tonnes"] / 4000, 2 + (37.5 - near["z"]) / 40, atol=0.08)
