import numpy as np
import pandas as pd
import pytest

from pithedge_geostat import DataError, Drillholes, decluster, top_cut

UTM = np.array([512_345.678, 7_654_321.123, 1_000.0])


def one_hole(stations, assays=((0, 10, 1.0),), **options):
    collar = pd.DataFrame([["A", *UTM]], columns=["BHID", "Easting", "Northing", "RL"])
    survey = pd.DataFrame(stations, columns=["AT", "AZ", "DIP"]).assign(BHID="A")
    columns = ["FROM", "TO", "cu", "Lith"][: len(assays[0])]
    assay = pd.DataFrame(assays, columns=columns).assign(BHID="A")
    return Drillholes(collar, survey, assay, **options)


def database():
    holes = [f"H{i}" for i in range(6)]
    collar = pd.DataFrame({"hole": holes, "x": UTM[0] + 50 * np.arange(6), "y": UTM[1], "z": 100.0})
    survey = pd.DataFrame({"hole": holes, "depth": 0.0, "azimuth": 90.0, "dip": -60.0})
    assay = pd.DataFrame({"hole": np.repeat(holes, 2), "from": [0.0, 10] * 6, "to": [10.0, 20] * 6})
    return {"collar": collar, "survey": survey, "assay": assay.assign(cu=np.arange(12.0))}


def test_a_hole_that_turns_steadily_follows_a_circle():
    radius = 100 / (np.pi / 2)
    depths = np.linspace(0, 100, 7)
    turned = depths / radius
    circle = radius * np.column_stack([1 - np.cos(turned), 0 * depths, -np.sin(turned)])
    located = one_hole([(0, 90, 90), (100, 90, 0)]).locate("A", depths)
    np.testing.assert_allclose(located - UTM, circle, atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_stations_lie_where_the_ratio_factor_formula_puts_them(seed):
    rng = np.random.default_rng(seed)
    depth = np.append(0, rng.uniform(5, 50, 5).cumsum())
    azimuth, dip = rng.uniform(-30, 30, 6) % 360, rng.uniform(40, 85, 6)
    a, d = np.radians(azimuth), np.radians(dip)
    tangent = np.column_stack([np.cos(d) * np.sin(a), np.cos(d) * np.cos(a), -np.sin(d)])
    dogleg = np.arccos((tangent[1:] * tangent[:-1]).sum(axis=1))
    steps = (np.diff(depth) * np.tan(dogleg / 2) / dogleg)[:, None] * (tangent[1:] + tangent[:-1])
    located = one_hole(np.column_stack([depth, azimuth, dip])).locate("A", depth[1:])
    np.testing.assert_allclose(located - UTM, steps.cumsum(axis=0), atol=1e-7)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("depth", [0, 35])
def test_one_station_gives_a_straight_hole_under_either_dip_convention(sign, depth):
    located = one_hole([(depth, 0, sign * 30)]).locate("A", [0, 100])
    np.testing.assert_allclose(located - UTM, [[0, 0, 0], [0, 50 * 3**0.5, -50]], atol=1e-8)


def test_composites_are_weighted_by_length():
    assays = [(0, 1, 10.0), (1, 4, 2.0), (4, 8, 1.0)]
    composites = one_hole([(0, 0, 90)], assays).composite("cu", 4)
    assert composites["cu"].tolist() == [4.0, 1.0]
    assert composites["z"].tolist() == [998, 994]


@pytest.mark.parametrize("seed", range(5))
def test_composites_keep_the_metal_of_each_domain_and_cross_no_contact(seed):
    rng = np.random.default_rng(seed)
    edges = np.append(0, rng.uniform(0.2, 3, 40).cumsum())
    rocks = np.repeat(rng.choice(["gab", "NOR", "till"], 8), 5)
    assays = list(zip(edges[:-1], edges[1:], rng.random(40), rocks, strict=True))
    domains = {"ore": ["GAB", "nor"], "cover": ["till"]}
    composites = one_hole([(0, 0, 90)], assays).composite("cu", 5, domains=domains)
    for name, inside in {"ore": rocks != "till", "cover": rocks == "till"}.items():
        own = composites[composites["domain"] == name]
        metal = np.diff(edges) * [assay[2] for assay in assays]
        assert own["length"].sum() == pytest.approx(np.diff(edges)[inside].sum())
        assert own["length"] @ own["cu"] == pytest.approx(metal[inside].sum())


def test_unassayed_core_is_left_out_or_takes_the_grade_given():
    holes = one_hole([(0, 0, 90)], [(10, 20, 2.0), (20, 30, np.nan), (30, 40, 4.0)])
    assert holes.composite("cu", 10)["cu"].tolist() == [2, 4]
    assert holes.composite("cu", 10, unassayed=0)["cu"].tolist() == [0, 2, 0, 4]


def test_a_rock_type_in_no_domain_is_named():
    holes = one_hole([(0, 0, 90)], [(0, 5, 1.0, "gab"), (5, 9, 1.0, "dyke")])
    with pytest.raises(DataError, match="in no domain: dyke"):
        holes.composite("cu", 5, domains={"ore": ["gab"]})


@pytest.mark.parametrize(
    ("table", "row", "values", "message"),
    [
        ("assay", 5, {"from": 8}, "H2 has 8 to 20, which overlaps"),
        ("assay", 5, {"hole": "H9"}, "H9 is not in the collar table"),
        ("assay", 5, {"from": 0, "to": 10}, "H2 has 0 to 10 twice"),
        ("assay", 5, {"to": 4}, "H2 runs from 10 to 4"),
        ("survey", 2, {"dip": 60}, "H2 has dip 60, but other holes have the other sign"),
        ("survey", 2, {"dip": -160}, "H2 has depth 0, azimuth 90 and dip -160"),
        ("collar", 2, {"x": UTM[1], "y": UTM[0]}, "H2 is .* x and y look swapped"),
        ("collar", 2, {"z": np.nan}, "H2 lacks a coordinate"),
    ],
)
def test_the_audit_names_a_faulty_hole_and_drops_it_only_when_told(table, row, values, message):
    tables = database()
    tables[table].loc[row, list(values)] = list(values.values())
    with pytest.raises(DataError, match=f"{table} row {row}: hole {message}"):
        Drillholes(**tables)
    kept = Drillholes(**tables, faulty_holes="drop").composite("cu", 10)
    assert message[:2] not in set(kept["hole"])
    assert {"H0", "H1", "H3", "H4", "H5"} <= set(kept["hole"])


def test_the_audit_repairs_what_has_one_reading_and_says_so(caplog):
    tables = database()
    clean = Drillholes(**tables).composite("cu", 10)
    tables["assay"].loc[3, "from"] = 9.99
    tables["survey"].loc[4, "hole"] = "h 4"
    tables["assay"] = pd.concat([tables["assay"][::-1], tables["assay"][:1]], ignore_index=True)
    holes = Drillholes(**tables)
    pd.testing.assert_frame_equal(holes.composite("cu", 10), clean)
    assert set(holes.findings["kind"]) == {"repeated row", "rounded depth", "misspelt hole"}
    assert "H0 repeats an earlier row" in caplog.text


def test_a_hole_may_go_up_once_the_convention_is_given():
    tables = database()
    tables["survey"].loc[2, "dip"] = 30
    holes = Drillholes(**tables, downward_dip="negative")
    assert holes.locate("H2", 10)[0, 2] == pytest.approx(105)
    assert "H2" not in set(holes.surface_collars()["hole"])


def test_a_top_cut_says_how_much_metal_it_takes(caplog):
    cut = top_cut(pd.DataFrame({"au": [1, 1, np.nan, 18]}), {"au": 8})
    np.testing.assert_array_equal(cut["au"], [1, 1, np.nan, 8])
    assert "removing 50.0%" in caplog.text


def test_a_cluster_weighs_as_much_as_the_one_sample_it_replaces():
    pattern = np.indices((10, 10)).reshape(2, -1).T * 20.0
    cluster = pattern[55] + np.random.default_rng(0).random((29, 2)) / 1000
    samples = pd.DataFrame(np.vstack([pattern, cluster]), columns=["x", "y"])
    weight = decluster(samples, 20)["weight"].to_numpy()
    assert weight[100:].sum() + weight[55] == pytest.approx(weight[0], rel=0.1)
    assert decluster(samples)["weight"][100:].sum() / 129 == pytest.approx(0.01, rel=0.25)


def test_declustering_gives_the_mean_of_gslibs_exhaustive_grid(data):
    table = np.loadtxt(data / "gslib/cluster.dat", skiprows=7)
    weight = decluster(pd.DataFrame(table[:, :2], columns=["x", "y"]))["weight"]
    truth = np.loadtxt(data / "gslib/true.dat", skiprows=4)[:, 0].mean()
    assert np.average(table[:, 2], weights=weight) == pytest.approx(truth, rel=0.05)
